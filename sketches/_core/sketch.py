"""The verbs that every sketch has."""

import os
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

import numpy as np

from sketches._core import file, ingest
from sketches._core.answers import Entries
from sketches._core.state import State
from sketches._keys import KeyCodec
from sketches._keys.idset import IdSet
from sketches._shared import arguments
from sketches._shared.arrays import U64, Bools
from sketches._shared.batch import Batch
from sketches._shared.errors import FormatError, IncompatibleSketchError

MAX_TAG_BYTES = 4096

_CLASSES: dict[str, Callable[..., "Sketch"]] = {}


class _One(int):
    """The default of `deltas`, which a mapping must tell from a 1 that was given."""


_ONE = _One(1)


class Sketch:
    """The base of every sketch class: a linear summary of the counts of keys."""

    _kind: ClassVar[str]
    _state: Any

    def __init_subclass__(cls, *, kind: str | None = None) -> None:
        """`kind` is the name under which a class of this package is stored."""
        if kind is not None:
            cls._kind = kind
            _CLASSES[kind] = cls

    def __init__(self, params: dict[str, Any], codec: KeyCodec, state: State) -> None:
        """`params` are the checked keyword arguments that build an equal, empty sketch."""
        self._params, self._codec = params, codec
        self._adopt(state)

    def _adopt(self, state: State) -> None:
        self._state = state
        self._lock = threading.Lock()

    @property
    def params(self) -> dict[str, Any]:
        """The options: `type(sketch)(**sketch.params)` is an empty sketch that merges with it."""
        return dict(self._params)

    @property
    def nbytes(self) -> int:
        """The most memory that the cells take. Files are smaller."""
        return int(self._state.nbytes)

    def update(self, keys: Any, deltas: Any = _ONE, *, workers: int = 1) -> None:
        """Add `deltas` to the counts of `keys`. A call that raises has changed nothing.

        `keys` is one key, a list, an iterator, a mapping of key to delta, a NumPy array, a pandas
        or Polars column, or an Arrow array or stream. `deltas` is one integer, or one for each key.
        `workers` is the number of threads, or -1 for one on each core.
        """
        if deltas is None:
            raise TypeError("deltas must be an integer or one integer for each key, not None")
        threads = arguments.workers(workers)
        chunks = self._codec.chunks(keys, None if deltas is _ONE else deltas)
        staged = ingest.stage(chunks, self._state, threads)
        with self._lock:
            if isinstance(staged, Batch):
                self._state.add(staged)
            elif staged is not None:
                self._state.merge(staged, 1)

    def merge(self, other: "Sketch") -> None:
        """Add the counts of `other`, which must have the same class and options."""
        if not isinstance(other, Sketch):
            raise TypeError(f"only a sketch can be merged, not {arguments.show(other)}")
        self._combine(other, 1)

    def __iadd__(self, other: "Sketch") -> Self:
        return self._combine(other, 1) if isinstance(other, Sketch) else NotImplemented

    def __isub__(self, other: "Sketch") -> Self:
        return self._combine(other, -1) if isinstance(other, Sketch) else NotImplemented

    def __add__(self, other: "Sketch") -> Self:
        return self.copy()._combine(other, 1) if isinstance(other, Sketch) else NotImplemented

    def __sub__(self, other: "Sketch") -> Self:
        return self.copy()._combine(other, -1) if isinstance(other, Sketch) else NotImplemented

    def __radd__(self, other: Literal[0]) -> Self:
        """Lets `sum` start from 0."""
        return self.copy() if type(other) is int and other == 0 else NotImplemented

    def _combine(self, other: "Sketch", sign: int) -> Self:
        self._require_compatible(other)
        if other is self:
            other = self.copy()
        with _locked(self, other):
            self._state.merge(other._state, sign)
        return self

    def _require_compatible(self, other: "Sketch") -> None:
        if other._kind != self._kind:
            raise IncompatibleSketchError(
                f"the sketches differ in class: {self._kind} and {other._kind}"
            )
        differences = [
            f"{name}: {value!r} and {other._params[name]!r}"
            for name, value in self._params.items()
            if value != other._params[name]
        ]
        if differences:
            raise IncompatibleSketchError("the sketches differ in " + "; ".join(differences))

    def empty_like(self) -> Self:
        """A new sketch with the same options and no counts."""
        empty = object.__new__(type(self))
        vars(empty).update(vars(self))
        empty._adopt(self._state.empty_like())
        return empty

    def copy(self) -> Self:
        return self.empty_like()._combine(self, 1)

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: object) -> Self:
        return self.copy()

    def is_empty(self) -> bool:
        """Whether every count is zero."""
        with self._lock:
            return bool(self._state.is_empty())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sketch):
            return NotImplemented
        same_options = (self._kind, self._params) == (other._kind, other._params)
        return other is self or (same_options and self.copy()._combine(other, -1).is_empty())

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self._params.items())
        return f"{type(self).__name__}({options})"

    def matches(self, entries: Iterable[Any], keys: Any) -> Bools:
        """Marks which of `keys` are among `entries`, the answer of a query on this sketch.

        `keys` is anything that `update` takes. This finds whole rows in their source.
        """
        if isinstance(entries, str | bytes):
            raise TypeError(f"entries must be a collection of keys, not {arguments.show(entries)}")
        if isinstance(entries, Entries):
            wanted = entries._id_set(self._codec)
        else:
            wanted = IdSet(self._codec.ids_of(list(entries)))
        marks = [wanted.contains(chunk().ids) for chunk in self._codec.chunks(keys, None)]
        return np.concatenate([np.zeros(0, np.bool_), *marks])

    def to_bytes(self) -> bytes:
        """The sketch as a file. Equal options and equal counts give equal bytes."""
        with self._lock:
            cells = self._state.dump()
        options = dict(sorted(self._params.items()))
        shapes = self._state.shapes()
        return file.pack(
            {"class": self._kind, "options": options, "shapes": shapes, "cells": cells}
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_bytes()` to a file, replacing an old one atomically."""
        file.write(Path(path), self.to_bytes())

    def __reduce__(self) -> tuple[Callable[[bytes], "Sketch"], tuple[bytes]]:
        return from_bytes, (self.to_bytes(),)


class Feed:
    """Feeds many batches into a sketch, from any threads: all of them, or none if the block raises.

    ```
    with Feed(sketch) as feed:
        feed.add(keys, deltas)
    ```
    """

    def __init__(self, sketch: Sketch) -> None:
        self._sketch = sketch
        self._states: dict[int, State] = defaultdict(sketch._state.empty_like)

    def __enter__(self) -> Self:
        return self

    def add(self, keys: Any, deltas: Any = None) -> None:
        """Takes what `update` takes."""
        for chunk in self._sketch._codec.chunks(keys, deltas):
            self._states[threading.get_ident()].add(chunk())

    def __exit__(self, error_type: object, *_: object) -> None:
        if error_type is None:
            for state in self._states.values():
                with self._sketch._lock:
                    self._sketch._state.merge(state, 1)


def ids_of(sketch: Sketch, keys: Any) -> U64:
    """The id under which `sketch` counts each of `keys`, which is anything that `update` takes."""
    if type(keys) is list:
        return sketch._codec.ids_of(keys)
    parts = [chunk().ids for chunk in sketch._codec.chunks(keys, None)]
    return np.concatenate([np.empty((0, sketch._codec.id_words), np.uint64), *parts])


def common_params(failure_rate: object, seed: object, tag: object) -> dict[str, Any]:
    """The options of every class, checked."""
    if not isinstance(tag, str):
        raise TypeError(f"tag must be a string, not {arguments.show(tag)}")
    encoded = tag.encode(errors="ignore")
    if len(encoded) > MAX_TAG_BYTES or encoded.decode() != tag:
        raise ValueError(
            f"tag must be at most {MAX_TAG_BYTES} bytes of valid UTF-8, not {arguments.show(tag)}"
        )
    return {
        "failure_rate": arguments.failure_rate(failure_rate),
        "seed": arguments.seed(seed),
        "tag": encoded.decode(),
    }


@contextmanager
def _locked(*sketches: Sketch) -> Iterator[None]:
    """Holds two locks, always taken in one order so that threads cannot deadlock."""
    first, second = sorted(sketches, key=id)
    with first._lock, second._lock:
        yield


def from_bytes(data: bytes | bytearray | memoryview) -> Sketch:
    """The sketch that `to_bytes` gave. Anything else raises `FormatError`."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(f"data must be bytes, not {arguments.show(data)}")
    body = file.unpack(memoryview(bytes(data)))
    try:
        kind = file.read_field(body, "class", str)
        if kind not in _CLASSES:
            raise FormatError(
                f"this release has no sketch class {arguments.show(kind)}: "
                "upgrade turnstile-sketches"
            )
        options = file.read_field(body, "options", dict)
        sketch = _CLASSES[kind](**options)
        if missing := sketch._params.keys() - options.keys():
            raise ValueError(f"the option {min(missing)!r} is missing")
        if body.get("shapes") != sketch._state.shapes():
            raise ValueError("its table shapes are not those of its options")
        sketch._state.restore(file.read_field(body, "cells", dict))
    except (TypeError, ValueError) as error:
        raise FormatError(f"the sketch is malformed: {error}") from error
    return sketch


def load(path: str | os.PathLike[str]) -> Sketch:
    """The sketch that `save` wrote. Any other file raises `FormatError`."""
    try:
        return from_bytes(file.read(Path(path)))
    except FormatError as error:
        raise FormatError(f"{os.fspath(path)}: {error}") from None
