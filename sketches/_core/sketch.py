"""The verbs that every sketch has."""

import copy
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Literal, Self
from weakref import WeakValueDictionary

import numpy as np

from sketches._core import file, kinds
from sketches._core.answers import Entries
from sketches._core.ingest import ingest
from sketches._core.state import State
from sketches._core.store import Blueprint, Store
from sketches._core.tally import Tally
from sketches._keys import KeyCodec
from sketches._keys.idset import IdSet
from sketches._shared import arguments
from sketches._shared.arrays import Bools
from sketches._shared.backend import COMPILED
from sketches._shared.batch import Chunk
from sketches._shared.errors import FormatError, IncompatibleSketchError

_BLUEPRINTS: WeakValueDictionary[tuple[str, str], Blueprint] = WeakValueDictionary()
_OWN_ATTRIBUTES = "_sketch_store", "_sketch_slot"


class _One(int):
    """The default of `deltas`, which a mapping must tell from a 1 that was given."""


ONE = _One(1)
NO_GROUPS: Any = object()
"""The default of `by`, where `None` is the null group."""


class Sketch:
    """The base of every sketch class: a small, linear summary of the counts of keys.

    Use it in annotations and with `isinstance`. Sketches of one class and options merge with `+`
    and `-`, threads may share one, and a call that raises has changed nothing. To write a class of
    your own, see `sketches.extend`; its constructor passes these on:

    Args:
        params: The checked keyword arguments that build an equal, empty sketch. Those about keys
            are taken from the codec.
        codec: From `sketches.extend.key_codec`.
        state: An empty `sketches.extend.State`.

    Raises:
        TypeError: The class declares no kind.

    Examples:
        >>> from sketches import Sketch, SparseRecovery
        >>> east, west = SparseRecovery(10), SparseRecovery(10)
        >>> east.update([1, 2, 3])
        >>> west.update([2, 3], -1)
        >>> isinstance(east, Sketch), (east + west).recover()
        (True, Entries({1: 1}, complete=True))
    """

    _kind: ClassVar[str]
    _kind_class: ClassVar[Any]
    """The class that declared the kind, whose constructor takes the stored options."""

    def __init_subclass__(cls, *, kind: str | None = None, **options: Any) -> None:
        """`kind` is the name under which the class is stored."""
        super().__init_subclass__(**options)
        if kind is not None:
            kinds.register(kind, cls)
            cls._kind, cls._kind_class = kind, cls

    def __init__(self, params: dict[str, Any], codec: KeyCodec, state: State) -> None:
        if not hasattr(self, "_kind"):
            name = type(self).__name__
            raise TypeError(
                f'{name} needs a kind, as in: class {name}(Sketch, kind="package:Name")'
            )
        blueprint = Blueprint(params | codec.options, codec, state)
        if ":" not in self._kind:  # here the options are known to decide all the rest
            blueprint = _BLUEPRINTS.setdefault((self._kind, repr(blueprint.params)), blueprint)
        self._adopt(Store(blueprint, Tally()))

    def _adopt(self, store: Store) -> None:
        self._sketch_store, self._sketch_slot = store, store.slot

    @property
    def _params(self) -> dict[str, Any]:
        return self._sketch_store.blueprint.params

    @property
    def _codec(self) -> KeyCodec:
        return self._sketch_store.blueprint.codec

    @property
    def params(self) -> dict[str, Any]:
        """The options: `type(sketch)(**sketch.params)` is an empty sketch that merges with it."""
        return dict(self._params)

    @property
    def nbytes(self) -> int:
        """The most memory that the tables take, or their present size in a class that grows.

        A sketch of few keys takes far less, and so does a file.
        """
        if not self._sketch_store.blueprint.grows:
            return int(self._sketch_store.blueprint.blank.nbytes)
        with self._sketch_store.reading() as state:
            return int(state.nbytes)

    def update(self, keys: Any, deltas: Any = ONE, *, workers: int = 1) -> None:
        """Add `deltas` to the counts of `keys`. A call that raises has changed nothing.

        Args:
            keys: One key; a list, iterator or mapping of key to delta; a NumPy, pandas, Polars or
                Arrow column; a table of one column, or of any number for `key_type="hashed"`; or
                an Arrow stream, or an iterator of tables. Where the sketch has `columns`, dicts
                in a list and named tuples are rows, read by name.
            deltas: One integer, or one for each key, strictly within ±2**60.
            workers: The number of threads, or -1 for one on each core.

        Raises:
            TypeError: A key or delta has the wrong type. The message gives its position.
            ValueError: One is out of range, or there are not as many deltas as keys.

        Examples:
            >>> from sketches import SparseRecovery
            >>> stock = SparseRecovery(10, key_type="str")
            >>> stock.update(["bolt", "nut"], [5, 2])
            >>> stock.update("nut", -2)
            >>> stock.recover()
            Entries({'bolt': 5}, complete=True)
        """
        ingest(self._sketch_store, self._chunks(keys, deltas), arguments.workers(workers))

    _update = update

    def _chunks(self, keys: Any, deltas: Any, by: Any = NO_GROUPS) -> Iterator[Chunk]:
        if by is not None and by is not NO_GROUPS:
            raise TypeError(f"by needs a Grouped, not a {type(self).__name__}")
        return self._codec.chunks(keys, given_deltas(deltas))

    def merge(self, other: "Sketch") -> None:
        """Add the counts of `other` in place, as `+=` does. `other` does not change.

        Raises:
            IncompatibleSketchError: The classes or any option differ. The message names it.

        Examples:
            >>> from sketches import SparseRecovery
            >>> total, shard = SparseRecovery(10), SparseRecovery(10)
            >>> shard.update(7, 3)
            >>> total.merge(shard)
            >>> total.recover()
            Entries({7: 3}, complete=True)
        """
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

    def __neg__(self) -> Self:
        return self.empty_like()._combine(self, -1)

    def __radd__(self, other: Literal[0]) -> Self:
        """Lets `sum` start from 0."""
        return self.copy() if type(other) is int and other == 0 else NotImplemented

    def _combine(self, other: "Sketch", sign: int) -> Self:
        self._require_compatible(other)
        with other._sketch_store.snapshot() as tally:
            self._sketch_store.add(tally, sign)
        return self

    def _require_compatible(self, other: "Sketch") -> None:
        if other._kind != self._kind:
            raise IncompatibleSketchError(
                f"the sketches differ in class: {self._kind} and {other._kind}"
            )
        if (mine := self._params) != (theirs := other._params):
            differences = [
                f"{name}: {mine.get(name)!r} and {theirs.get(name)!r}"
                for name in mine | theirs
                if mine.get(name) != theirs.get(name)
            ]
            raise IncompatibleSketchError("the sketches differ in " + "; ".join(differences))

    def clear(self) -> None:
        """Set every count to zero, in place."""
        self._sketch_store.clear()

    def empty_like(self) -> Self:
        """A new sketch with the same class and options, and no counts."""
        return self._sibling(Store(self._sketch_store.blueprint, Tally()), {})

    def copy(self) -> Self:
        """A new sketch with the same counts. A subclass's own attributes are copied too."""
        return self._sibling(self._sketch_store.copy(), {})

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self._sibling(self._sketch_store.copy(), memo)

    def _sibling(self, store: Store, memo: dict[int, Any]) -> Self:
        sibling = memo[id(self)] = object.__new__(type(self))
        sibling._adopt(store)
        sibling._set_attributes(Sketch.__getstate__(self), lambda value: _own_copy(value, memo))
        return sibling

    def _set_attributes(self, state: Any, convert: Callable[[Any], Any]) -> None:
        for attributes in state if isinstance(state, tuple) else [state]:
            for name, value in (attributes or {}).items():
                object.__setattr__(self, name, convert(value))

    def is_empty(self) -> bool:
        """Whether every count is zero."""
        with self._sketch_store.reading() as state:
            return bool(state.is_empty())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sketch):
            return NotImplemented
        if (self._kind, self._params) != (other._kind, other._params):
            return False
        with self._sketch_store.snapshot() as mine, other._sketch_store.snapshot() as theirs:
            tallies = self._sketch_store.blueprint.tallies
            return other is self or bool(tallies.new_tables((mine, 1), (theirs, -1)).is_empty())

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self._params.items())
        return f"{type(self).__name__}({options})"

    def matches(self, entries: Iterable[Any], keys: Any) -> Bools:
        """Mark which of `keys` are among `entries`, to find whole rows in their source.

        Args:
            entries: The answer of a query on this sketch, or any collection of keys.
            keys: Anything that `update` takes.

        Examples:
            >>> from sketches import SparseRecovery
            >>> sketch = SparseRecovery(10)
            >>> sketch.update([4, 6])
            >>> sketch.matches(sketch.recover(), [4, 5, 6]).tolist()
            [True, False, True]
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
        with self._sketch_store.reading() as state:
            return file.pack_with_cells(self._header(), state._packed_dump())

    def _header(self) -> dict[str, Any]:
        options = dict(sorted(self._params.items()))
        shapes = self._sketch_store.blueprint.blank.shapes()
        return {"class": self._kind, "options": options, "shapes": shapes}

    def save(self, path: file.Place) -> None:
        """Write `to_bytes()` to `path`, replacing an old file atomically, or to a binary file."""
        file.write(path, self.to_bytes())

    @classmethod
    def from_bytes(cls, data: file.Data) -> Self:
        """As `sketches.from_bytes(data)`, but a sketch of another class is a `FormatError`.

        A subclass gets an instance of itself, made by the constructor of the stored class.
        """
        view = file.as_bytes(data)
        packed = file.packed_body(view)
        body, cells = file.split_cells(packed)
        with _blaming_the_file():
            sketch = cls._from_header(body)
        if cells is not None:
            blueprint = sketch._sketch_store.blueprint
            if (tally := blueprint.tallies.of_packed(cells, len(view))) is not None:
                sketch._adopt(Store(blueprint, tally))
                return sketch
            body = file.unpack_map(packed)
        with _blaming_the_file():
            sketch._restore(body, len(view))
        return sketch

    @classmethod
    def _from_header(cls, body: dict[str, Any]) -> Self:
        """The empty sketch of an untrusted `_header`."""
        kind, options = file.read_field(body, "class", str), file.read_field(body, "options", dict)
        if not hasattr(cls, "_kind"):
            cls = kinds.class_of(kind)
        elif kind != cls._kind:
            raise FormatError(f"the sketch is of the class {arguments.show(kind)}, not {cls._kind}")
        sketch = object.__new__(cls)
        sketch._init_from_options(options)
        if missing := sketch._params.keys() - options.keys():
            raise ValueError(f"the option {min(missing)!r} is missing")
        if body.get("shapes") != sketch._sketch_store.blueprint.blank.shapes():
            raise ValueError("its table shapes are not those of its options")
        return sketch

    def _restore(self, body: dict[str, Any], file_bytes: int) -> None:
        blueprint, cells = self._sketch_store.blueprint, file.read_field(body, "cells", dict)
        self._adopt(Store(blueprint, blueprint.tallies.of_cells(cells, file_bytes)))

    def _init_from_options(self, options: dict[str, Any]) -> None:
        self._kind_class.__init__(self, **options)

    @classmethod
    def load(cls, path: file.Place) -> Self:
        """As `sketches.load(path)`, but a sketch of another class is a `FormatError`."""
        with file.naming(path):
            return cls.from_bytes(file.read(path))

    def __getstate__(self) -> Any:
        """The attributes that a subclass or its user added."""
        state: Any = object.__getstate__(self)
        attributes, slots = state if isinstance(state, tuple) else (state, None)
        added = {name: value for name, value in attributes.items() if name not in _OWN_ATTRIBUTES}
        return (added or None, slots) if slots else added or None

    def __reduce__(self) -> tuple[Any, ...]:
        is_ours = type(self) is self._kind_class and ":" not in self._kind
        restore = from_bytes if is_ours else type(self).from_bytes
        return restore, (self.to_bytes(),), self.__getstate__()


if COMPILED:
    from sketches._core._native import update_method

    Sketch.update = update_method(Sketch, Sketch.update.__doc__ or "")  # type: ignore[method-assign]


@contextmanager
def _blaming_the_file() -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        raise FormatError(f"the sketch is malformed: {error}") from error


def given_deltas(deltas: Any) -> Any:
    """As a codec takes them: `None` for the default."""
    if deltas is None:
        raise TypeError("deltas must be an integer or one integer for each key, not None")
    return None if deltas is ONE else deltas


def _own_copy(value: Any, memo: dict[int, Any]) -> Any:
    try:
        return copy.deepcopy(value, memo)
    except (TypeError, copy.Error):  # a lock, a file or a connection can only be shared
        return value


def from_bytes(data: file.Data) -> Sketch:
    """The sketch that `to_bytes` gave, of whichever class it is. Loading runs no code from it.

    Args:
        data: `bytes` or any other buffer, or a binary file, which is read to its end.

    Raises:
        FormatError: The bytes are empty, cut short, damaged, of a later version, or no sketch.

    Examples:
        >>> import sketches
        >>> sketch = sketches.L0Sampler(k=5)
        >>> sketch.update([1, 2])
        >>> sketches.from_bytes(sketch.to_bytes()) == sketch
        True
    """
    return Sketch.from_bytes(data)


def load(path: file.Place) -> Sketch:
    """The sketch that `save` wrote, of whichever class it is.

    Args:
        path: A path, or a binary file, which is read to its end.

    Raises:
        FormatError: The file is empty, cut short, damaged, of a later version, or no sketch.
        OSError: It cannot be read.

    Examples:
        >>> import sketches
        >>> sketches.SparseRecovery(10).save("empty.sketch")
        >>> sketches.load("empty.sketch").is_empty()
        True
    """
    return Sketch.load(path)
