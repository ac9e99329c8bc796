"""Takes in all the chunks of one `update` before any of it reaches the sketch."""

import itertools
import threading
from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np

from sketches._core.state import State
from sketches._shared.batch import Batch, Chunk
from sketches._shared.threads import map_in_order


def stage(chunks: Iterator[Chunk], like: State, workers: int) -> Batch | State | None:
    """All the updates, checked: as one batch if they are few, else in a new state like `like`."""
    ahead = list(itertools.islice(chunks, 2))
    if len(ahead) < 2:
        return ahead[0]() if ahead else None
    chunks = itertools.chain(iter(ahead), chunks)
    del ahead

    # A new state costs its size to merge, so an input that is far smaller is held instead.
    held: deque[Batch] = deque()
    room = like.nbytes // 16
    while room >= 0:
        if (chunk := next(chunks, None)) is None:
            return _join(held)
        held.append(chunk())
        room -= sum(array.nbytes for array in held[-1])
    chunks = itertools.chain([held.pop] * len(held), chunks)

    if workers > 1:
        return _fill_in_threads(chunks, like, workers)
    state = like.empty_like()
    for chunk in chunks:
        state.add(chunk())
    return state


def _join(batches: deque[Batch]) -> Batch:
    return Batch(
        np.concatenate([batch.ids for batch in batches]),
        np.concatenate([batch.text for batch in batches]),
        np.concatenate([np.broadcast_to(batch.deltas, len(batch.ids)) for batch in batches]),
    )


def _fill_in_threads(chunks: Iterator[Chunk], like: State, workers: int) -> State:
    states: dict[int, State] = defaultdict(like.empty_like)

    def add(chunk: Chunk) -> None:
        states[threading.get_ident()].add(chunk())

    deque(map_in_order(add, chunks, workers, ahead=4 * workers), maxlen=0)
    total, *others = states.values()
    for state in others:
        total.merge(state, 1)
    return total
