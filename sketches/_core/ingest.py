"""The one way in for many batches: all are checked before any reaches the sketch."""

import itertools
import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from sketches._core.state import State, add_into
from sketches._core.store import Store
from sketches._core.tally import Tally
from sketches._shared.batch import Batch, Chunk
from sketches._shared.threads import map_in_order

_MOST_HELD = 4096
_SMALL_BYTES = 2**16


def ingest(store: Store, chunks: Iterator[Chunk], workers: int) -> None:
    """Add all the chunks to `store`, or none."""
    ahead = list(itertools.islice(chunks, 2))
    if len(ahead) < 2:
        if ahead:
            store.add(ahead[0]())
        return
    chunks = itertools.chain(iter(ahead), chunks)
    del ahead
    stage = Stage(store)
    deque(map_in_order(stage.take, chunks, workers, ahead=4 * workers), maxlen=0)
    stage.commit()


@dataclass
class _Lane:
    """What one thread has taken."""

    tables: State | None = None
    held: list[Batch] = field(default_factory=list)
    held_bytes: int = 0


class Stage:
    """Batches on their way to a store. Any number of threads may call `take` at once."""

    def __init__(self, store: Store) -> None:
        self._store, self._blank = store, store.blueprint.blank
        # New tables cost their size to merge, so an input that is far smaller is only held.
        self._most_held = max(self._blank.nbytes // 16, self._blank._batch_bytes)
        # Once there are tables, holding a batch only saves calls, and costs two copies of it.
        self._small = max(min(self._most_held, _SMALL_BYTES), self._blank._batch_bytes)
        self._lanes: dict[int, _Lane] = {}

    def take(self, chunk: Chunk) -> None:
        batch = chunk()
        lane = self._lanes.setdefault(threading.get_ident(), _Lane())
        size = batch.ids.nbytes + batch.text.nbytes + 8 * len(batch.ids)
        lane.held_bytes += size
        room = self._most_held if lane.tables is None else self._small
        if lane.held_bytes < room and len(lane.held) < _MOST_HELD:
            # The arrays may be the caller's own, and an iterator may fill those again.
            lane.held.append(batch._copied())
            return
        # Joining copies, which a large batch is not worth.
        runs = [[*lane.held, batch]] if size < self._small else [lane.held, [batch]]
        lane.held, lane.held_bytes = [], 0
        if lane.tables is None:
            lane.tables = self._blank.empty_like()
        for run in filter(None, runs):
            add_into(lane.tables, join(run))

    def commit(self) -> None:
        held = [batch for lane in self._lanes.values() for batch in lane.held]
        tables = [lane.tables for lane in self._lanes.values() if lane.tables is not None]
        self._lanes.clear()
        if not tables:
            if held:
                self._store.add(join(held))
            return
        while len(tables) > 1:
            add_into(tables[0], tables.pop())
        if held:
            add_into(tables[0], join(held))
        self._store.add(Tally(tables[0]))


def join(batches: list[Batch]) -> Batch:
    return batches[0]._followed_by(batches[1:]) if len(batches) > 1 else batches[0]
