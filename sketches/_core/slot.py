"""The one mutable place of a sketch. Twin: native/core/slot.h.

A slot holds a `Tally`, and a *backlog* of the rows that came after it. Each method takes effect in
one step and holds no lock, so threads, signal handlers and forked children always find it whole.
"""

import os
from collections.abc import Sequence
from typing import Any

from sketches._core.rows import RowFormat
from sketches._core.state import Kernel
from sketches._core.tally import Tally
from sketches._shared.arrays import I64, U64
from sketches._shared.backend import COMPILED
from sketches._shared.batch import Batch

if COMPILED and hasattr(os, "register_at_fork"):
    from sketches._core import _native

    os.register_at_fork(
        before=_native.before_fork,
        after_in_parent=_native.after_fork_in_parent,
        after_in_child=_native.after_fork_in_child,
    )


class PlainSlot:
    """The slot of the NumPy backend, which never changes tables in place and so needs no pins.

    Python switches threads and runs handlers only at calls and loops. There is neither between a
    test of `_now` and its assignment.
    """

    def __init__(self, row_format: RowFormat, tally: Tally, capacity: int) -> None:
        self._format, self._capacity = row_format, capacity
        self._now = 0, tally, b""

    def append(self, ids: U64, text: U64, deltas: I64, /) -> bool:
        """Add to the backlog. False, with nothing done, if it would pass `capacity` bytes."""
        version, tally, backlog = now = self._now
        if len(backlog) + 8 * self._format.words * len(ids) > self._capacity:
            return False
        after = version, tally, backlog + self._format.pack(Batch(ids, text, deltas))
        if self._now is not now:
            return False
        self._now = after
        return True

    def append_named(self, keys: Any, deltas: Any, names: bytes, one_name: bool, /) -> bool:
        """`append` for plain arguments of `update`, with one name for all rows or one for each.

        False, with nothing done, for any others. This slot takes none.
        """
        return False

    def view(self, pin: bool, /) -> tuple[int, Tally, bytes]:
        """The version, tally and backlog. With `pin`, the tables stay as they are until `unpin`."""
        return self._now

    def unpin(self, tally: Tally, /) -> None:
        """End the pin of the view that gave `tally`."""

    def is_pinned(self) -> bool:
        return True

    def commit(
        self,
        version: int,
        tally: Tally,
        taken: int,
        capacity: int,
        kernels: Sequence[tuple[Kernel, int]],
        receipt: list[bool],
        /,
    ) -> None:
        """Run the kernels, put `tally` in place, and drop `taken` bytes of the backlog.

        It appends to `receipt` if it did. It does nothing if the version has passed, or if there
        are kernels and the tables are pinned. Appending to the backlog keeps the version.
        """
        now = self._now
        after = version + 1, tally, now[2][taken:]
        if now[0] == version and self._now is now:
            self._now, self._capacity = after, capacity
            receipt += [True]
