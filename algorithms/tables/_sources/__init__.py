"""Reads tables: from a path or a dataframe to batches of named columns. It compares nothing.

`registry` finds the sources that a `TableFile` stands for. They are in `databases`, `delta`,
local `files`, object `stores` or on the `web`. Opening a source gives a `Part`, for a file through
`formats`. A `TableReader` joins the parts into one table.
"""
