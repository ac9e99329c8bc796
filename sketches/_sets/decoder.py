"""Reads the keys out of a table whose cells may become known a few at a time."""

import numpy as np

from sketches._core.answers import Entries
from sketches._keys import KeyCodec
from sketches._sets.table import SetTable
from sketches._shared.errors import DecodeError


class Decoder:
    """It empties `table`, which must be its own. All calls together take time linear in the cells.

    A key is removed from all its cells, known or not, so that a cell which arrives later only has
    to be added.
    """

    def __init__(self, table: SetTable, codec: KeyCodec) -> None:
        self.table, self._codec = table, codec
        self.known = 0
        self._uses = np.zeros(table.layout.cells, np.uint8)
        self._found = [np.empty((0, table.layout.id_words + 1), np.uint64)]

    def advance(self, known: int) -> Entries | None:
        """Take the first `known` cells as right. Gives every key, once the checksum agrees."""
        if known > self.known:
            self._found.append(self.table.peel(self._uses, range(self.known, known)))
            self.known = known
        if self.table.checksum[0]:
            return None
        if self.table.holds_any(known):
            raise DecodeError("the cells do not match their checksum: the sketch is corrupt")
        return self._entries()

    def _entries(self) -> Entries:
        found = np.concatenate(self._found)
        ids, counts = self.table.layout.ids_of(found[:, :-1]), found[:, -1].view(np.int64)
        order = self._codec.sort_order(ids, ())
        ids, counts = ids[order], counts[order]
        # A false key was removed twice, with opposite signs.
        (starts,) = np.nonzero(np.append(len(ids) > 0, (ids[1:] != ids[:-1]).any(axis=1)))
        counts = np.add.reduceat(counts, starts)
        keys = self._codec.decode(ids[starts[counts != 0]], ids[:0, :0])
        return Entries._of(keys, counts[counts != 0], self._codec, complete=True)


def too_many(capacity: int, failure_rate: float) -> DecodeError:
    return DecodeError(
        f"more keys are left than the capacity of {capacity:,}, or one has a net count other than "
        f"1 and -1 (or, at a rate under {failure_rate:.3g}, the seed is unlucky): use a larger "
        "capacity, or a SparseRecovery for other counts"
    )
