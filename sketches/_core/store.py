"""The counts of one sketch: every change to them is whole, and nothing waits for a lock.

Small updates go to the slot's backlog. A larger change is planned on a view of the slot, and
committed if no other came first. Native kernels change the tables in place, inside the commit. If
there are none, or a query is reading the tables, a changed copy takes their place.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sketches._core.rows import RowFormat
from sketches._core.slot import PlainSlot
from sketches._core.state import MAX_STATE_BYTES, Kernel, State, kernels_for
from sketches._core.tally import Tallies, Tally
from sketches._keys import KeyCodec
from sketches._shared.backend import COMPILED, backend
from sketches._shared.batch import Batch
from sketches._shared.lazy import lazy

if COMPILED:
    from sketches._core import _native


class Blueprint:
    """What all sketches of one class and options have in common."""

    def __init__(
        self, params: dict[str, Any], codec: KeyCodec, blank: State, rows: RowFormat | None = None
    ) -> None:
        """`rows` is for a state whose updates need more words than their keys do."""
        self.params, self.codec, self.blank = params, codec, blank
        self.tallies = Tallies(blank, rows or RowFormat(codec.id_words, codec.text_limbs))
        self.grows = blank._most_growth(1) > 0

    @lazy
    def reader(self) -> "_native.KeyReader":
        codec = self.codec
        name_words = self.tallies.format.text_limbs - codec.text_limbs
        return _native.KeyReader(codec.id_words, codec.text_limbs, name_words, *codec.plain_keys())

    def capacity(self, tally: Tally, growth: int = 0) -> int:
        """The bytes of backlog that can surely be added later, after this much `growth`."""
        row_bytes = 8 * self.tallies.format.words
        rows = max(self.tallies.room // row_bytes, self.blank._backlog_rows)
        if self.grows:
            tables = self.blank if tally.tables is None else tally.tables
            free = MAX_STATE_BYTES - tables.nbytes - growth
            while rows and tables._most_growth(rows) > free:
                rows //= 2
        return rows * row_bytes


class Store:
    __slots__ = ("blueprint", "slot")

    def __init__(self, blueprint: Blueprint, tally: Tally) -> None:
        """`tally` is this store's from now on. If it has tables, it has nothing else."""
        self.blueprint = blueprint
        capacity = blueprint.capacity(tally)
        self.slot: PlainSlot | _native.Slot = (
            PlainSlot(blueprint.tallies.format, tally, capacity)
            if backend() == "numpy"
            else _native.Slot(blueprint.reader, tally, capacity)
        )

    def add(self, addend: Batch | Tally, sign: int = 1) -> None:
        """Add `sign` times `addend`. If that raises, even by Ctrl-C, nothing has changed."""
        if type(addend) is Batch and sign > 0 and self.slot.append(*addend):
            return
        receipt: list[bool] = []
        try:
            self._commit(addend, sign, receipt)
        except BaseException:
            if receipt:
                self._commit(addend, -sign, [])
            raise

    def clear(self) -> None:
        receipt: list[bool] = []
        while not receipt:
            version, _, backlog = self.slot.view(False)
            capacity = self.blueprint.capacity(Tally())
            self.slot.commit(version, Tally(), len(backlog), capacity, (), receipt)

    @contextmanager
    def snapshot(self) -> Iterator[Tally]:
        """The counts of this moment, which stay as they are until the block ends."""
        _, tally, backlog = self.slot.view(True)
        try:
            yield tally._replace(rows=tally.rows + backlog) if backlog else tally
        finally:
            self.slot.unpin(tally)

    @contextmanager
    def reading(self) -> Iterator[Any]:
        """The snapshot as a `State`."""
        self._catch_up()
        with self.snapshot() as tally:
            yield self.blueprint.tallies.tables_of(tally)

    def copy(self) -> "Store":
        self._catch_up()
        with self.snapshot() as tally:
            if self._needs_tables(tally):
                tally = Tally(self.blueprint.tallies.new_tables((tally, 1)))
        return Store(self.blueprint, tally)

    def _catch_up(self) -> None:
        """Empties the backlog into the tables, so that the next reader need not."""
        _, tally, backlog = self.slot.view(False)
        if backlog and self._needs_tables(tally, backlog):
            self._commit(Tally(), 1, [])

    def _needs_tables(self, tally: Tally, backlog: bytes = b"") -> bool:
        return tally.tables is not None or tally.weight + len(backlog) > self.blueprint.tallies.room

    def _commit(self, addend: Batch | Tally, sign: int, receipt: list[bool]) -> None:
        while not receipt:
            if self.slot.is_pinned() or not self._try_in_place(addend, sign, receipt):
                self._try_replacing(addend, sign, receipt)
                if not receipt and isinstance(addend, Batch):
                    # The next try is then only a merge, which a busy timer cannot hold up for good.
                    addend = Tally(self.blueprint.tallies.new_tables((addend, 1)))

    def _try_in_place(self, addend: Batch | Tally, sign: int, receipt: list[bool]) -> bool:
        """False if it cannot be done so."""
        version, tally, backlog = self.slot.view(False)
        if (tables := tally.tables) is None:
            return False
        tallies, growth = self.blueprint.tallies, 0
        if isinstance(addend, Tally) and len(addend.files) > 1:
            addend = Tally(tallies.new_tables((addend, 1)))  # one file's tables at a time
        steps: list[tuple[Kernel, int]] = []
        for term in (Tally(rows=backlog), 1), (addend, sign):
            for part, part_sign in tallies.addends(*term):
                if not (kernels := kernels_for(tables, part)):
                    return False
                steps += [(kernel, part_sign) for kernel in kernels]
                is_batch = isinstance(part, Batch)
                growth += tables._most_growth(len(part.ids)) if is_batch else part.nbytes  # type: ignore[union-attr]
        capacity = self.blueprint.capacity(tally, growth)
        self.slot.commit(version, tally, len(backlog), capacity, steps, receipt)
        return True

    def _try_replacing(self, addend: Batch | Tally, sign: int, receipt: list[bool]) -> None:
        tallies = self.blueprint.tallies
        version, tally, backlog = self.slot.view(True)
        try:
            before = tally._replace(rows=tally.rows + backlog)
            after = tallies.listed_sum(before, addend, sign) if tally.tables is None else None
            if after is None:
                after = Tally(tallies.new_tables((before, 1), (addend, sign)))
        finally:
            self.slot.unpin(tally)
        self.slot.commit(version, after, len(backlog), self.blueprint.capacity(after), (), receipt)
