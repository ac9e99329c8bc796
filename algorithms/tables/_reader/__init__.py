"""The one reader of tables: from a path or a dataframe to batches of named columns.

`sources` lists the files, `formats` tells what each holds, and `table` joins their rows.
"""
