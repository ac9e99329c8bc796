"""What the `turnstile` command needs to compare and to list rows. It is no promise to programs."""

from algorithms.tables._diff import compare
from algorithms.tables._diff.request import make_request
from algorithms.tables._readout import combine, key_fields, read_out
from algorithms.tables._remote.server import serve
from algorithms.tables._result import reading_order

__all__ = ["combine", "compare", "key_fields", "make_request", "read_out", "reading_order", "serve"]
