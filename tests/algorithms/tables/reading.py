from contextlib import ExitStack

from algorithms.tables import TableFile
from algorithms.tables.reading import Scan, Watcher, open_files
from sketches._shared.keys import row_fields


def read(path, **options):
    """The columns and the rows, in the file's order."""
    with ExitStack() as resources:
        table = open_files([TableFile(path, **options)], set(), resources, Watcher())
        parts = Scan(table, table.columns, whole=True).map(lambda rows: row_fields(rows.batch))
        return table.columns, [row for part in parts for row in part]
