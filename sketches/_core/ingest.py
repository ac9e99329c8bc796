"""The one way in for many batches: all are checked before any reaches the sketch."""

import itertools
import threading
from collections import deque
from collections.abc import Iterator

import numpy as np

from sketches._core.state import State, add_into
from sketches._core.store import Store
from sketches._core.tally import Tally
from sketches._shared.batch import Batch, Chunk
from sketches._shared.threads import map_in_order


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


class Stage:
    """Batches on their way to a store. Any number of threads may call `take` at once."""

    def __init__(self, store: Store) -> None:
        self._store, self._blank = store, store.blueprint.blank
        self._held: list[Batch] = []
        self._room = self._blank.nbytes // 16
        self._tables: dict[int, State] = {}

    def take(self, chunk: Chunk) -> None:
        batch = chunk()
        # New tables cost their size to merge, so an input that is far smaller is held instead.
        if self._room > 0:
            self._room -= sum(array.nbytes for array in batch)
            if self._room > 0:
                # The arrays may be the caller's own, and an iterator may fill those again.
                self._held.append(Batch._make(map(np.array, batch)))
                return
        thread = threading.get_ident()
        if thread not in self._tables:
            self._tables[thread] = self._blank.empty_like()
        add_into(self._tables[thread], batch)

    def commit(self) -> None:
        if self._tables:
            _, total = self._tables.popitem()
            while self._tables:
                add_into(total, self._tables.popitem()[1])
            for batch in self._held:
                add_into(total, batch)
            self._store.add(Tally(total))
        elif self._held:
            self._store.add(join(self._held))


def join(batches: list[Batch]) -> Batch:
    return Batch(
        np.concatenate([batch.ids for batch in batches]),
        np.concatenate([batch.text for batch in batches]),
        np.concatenate([np.broadcast_to(batch.deltas, len(batch.ids)) for batch in batches]),
    )
