from contextlib import ExitStack

from algorithms.tables import TableFile
from algorithms.tables._reader.table import Watcher
from algorithms.tables._scan import open_files, scan
from sketches._keys import row_fields


def read(path, **options):
    """The columns and the rows, in the file's order."""
    with ExitStack() as resources:
        table = open_files([TableFile(path, **options)], set(), resources, Watcher())
        parts = scan(table.pieces(table.columns, whole=True), lambda rows: row_fields(rows.batch))
        return table.columns, [row for part in parts for row in part]
