"""What a set says: its bits, how it lies to another, and other sets that say as much.

`description` is the command `info`, `comparison` is `compare`, and `rotation` is `equivalent`.
They draw on `bits`, for what each constraint adds, and on `containment`.
"""
