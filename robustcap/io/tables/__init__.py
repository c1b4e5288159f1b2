"""From a grid to rows of typed values, by a schema, with all that was passed over named.

Start at `table_reader.read_table`. It finds the `headers`, reads their `scales` and the `values`, and reports the
`leftovers`.
"""
