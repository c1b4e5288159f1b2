"""Results for people.

`text` says what a result means, in words that the terminal, the workbook and the `page` share. Start there.
"""
