"""Compare tables of any size in bounded memory, or from small saved sketches of them.

`__all__` is what programs may rely on. The modules `reading`, `comparing` and `wording` serve the
`turnstile` command, and may change in any release.
"""

from algorithms.tables._diff import diff
from algorithms.tables._result import Change, Row, TableDiff
from algorithms.tables._table_file import TableFile
from sketches._shared.public import keep_loading, publish

__all__ = ["Change", "Row", "TableDiff", "TableFile", "diff"]

publish(__name__)
keep_loading("algorithms.tables._reader.options", TableFile=TableFile)
