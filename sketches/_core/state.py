"""What a sketch class supplies to get every verb: a linear state that takes batches."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Self, TypeAlias, TypeVar

import msgpack
import numpy as np

from sketches._shared.arrays import U64
from sketches._shared.backend import backend
from sketches._shared.batch import Batch

MAX_STATE_BYTES = 2**31
"""The most memory that one sketch may take."""

Kernel: TypeAlias = Callable[[int], object]
"""Adds 1 or -1 times a change to a state, or raises with nothing changed.

It is a native function, or a `functools.partial` of one: since it runs no Python code, no signal
handler can see it half done.
"""


class State(ABC):
    """The tables of a sketch: a linear function of the counts of keys.

    A state needs no lock and no care for errors or interrupts. The sketch calls `add` and `merge`
    only on a state that nobody else can see, and puts that in place once they return. It may hold
    updates back, reorder them, and add up those of one key.

    Attributes:
        nbytes: The memory that the tables take. Allocate it on first use, so that a sketch of few
            keys stays small and a file is checked before anything is allocated for it.

    Examples:
        >>> from sketches.extend import State
        >>> class Total(State):
        ...     nbytes, total = 8, 0
        ...     def add(self, batch):
        ...         self.total += sum(batch.deltas.tolist()) * len(batch.ids) // len(batch.deltas)
        ...     def merge(self, other, sign): self.total += sign * other.total
        ...     def empty_like(self): return Total()
        ...     def is_empty(self): return self.total == 0
        ...     def dump(self): return {"total": str(self.total)}
        ...     def restore(self, cells): self.total = int(cells.get("total"))
        >>> Total().is_empty()
        True
    """

    nbytes: int
    _batch_bytes = 0
    """Smaller batches are joined up to this size before they are added."""
    _backlog_rows = 512
    """Small calls are held back up to at least so many updates, to make Python's share small."""

    @abstractmethod
    def add(self, batch: Batch) -> None:
        """Add the updates of `batch`, which is not empty."""

    @abstractmethod
    def merge(self, other: Self, sign: int) -> None:
        """Add `sign` (1 or -1) times `other`, which is never `self` and must not change."""

    @abstractmethod
    def empty_like(self) -> Self:
        """A new state with the same dimensions and hashes, and no counts."""

    @abstractmethod
    def is_empty(self) -> bool:
        """Whether the state is that of no counts."""

    def shapes(self) -> dict[str, Any]:
        """The dimensions that follow from the options. A file that states others is refused."""
        return {}

    @abstractmethod
    def dump(self) -> dict[str, Any]:
        """The contents as msgpack values, which must be equal for equal counts."""

    @abstractmethod
    def restore(self, cells: dict[str, Any]) -> None:
        """Fill an empty state from `cells`, an untrusted `dump`, or raise `ValueError`."""

    def _packed_dump(self) -> bytes:
        """`dump` in msgpack, which a kernel can write without a list of Python's integers."""
        packed: bytes = msgpack.packb(self.dump())
        return packed

    def _restore_packed(self, packed: bytes | memoryview) -> bool:
        """A short way to `restore`, from msgpack. After False the state is of no use."""
        return False

    def _add_kernels(self, batch: Batch) -> Sequence[Kernel]:
        """The native twin of `add`, if there is one. Making the kernels changes nothing."""
        return ()

    def _merge_kernels(self, other: Self) -> Sequence[Kernel]:
        """The native twin of `merge`, if there is one. Making the kernels changes nothing."""
        return ()

    def _most_growth(self, updates: int) -> int:
        """The most that so many updates can add to `nbytes`, for a state that grows."""
        return 0


_State = TypeVar("_State", bound=State)


def kernels_for(state: State, addend: Batch | State) -> Sequence[Kernel]:
    """The one place that chooses between a state's native kernels and its NumPy twin."""
    if backend() == "numpy":
        return ()
    return state._add_kernels(addend) if isinstance(addend, Batch) else state._merge_kernels(addend)


def add_into(state: State, addend: Batch | State, sign: int = 1) -> None:
    """Change a state that nobody else can see. After an error it is of no use."""
    if kernels := kernels_for(state, addend):
        for kernel in kernels:
            kernel(sign)
    elif not isinstance(addend, Batch):
        state.merge(addend, sign)
    elif len(addend.ids):
        state.add(addend if sign > 0 else addend._negated())


def copy_of(state: _State) -> _State:
    copy = state.empty_like()
    add_into(copy, state)
    return copy


def require_room(nbytes: int) -> None:
    if nbytes > MAX_STATE_BYTES:
        raise ValueError(
            f"these options need {nbytes / 2**30:,.1f} GiB, and a sketch may take at most "
            f"{MAX_STATE_BYTES // 2**30} GiB: ask for fewer keys, or for narrower ones"
        )


def allocate(words: int) -> U64:
    """Zeros that start on a cache line. The system backs them with memory as they are written."""
    require_room(8 * words)
    memory = np.zeros(words + 7, np.uint64)
    start = -memory.__array_interface__["data"][0] % 64 // 8
    return memory[start : start + words]
