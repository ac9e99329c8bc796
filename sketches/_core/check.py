"""Tests a sketch class for what every verb relies on."""

import contextlib
import copy
import pickle
import uuid
from collections.abc import Iterator
from typing import Any

import msgpack
import numpy as np

from sketches._core.ingest import join
from sketches._core.sketch import ONE, Sketch, from_bytes
from sketches._core.state import State, add_into
from sketches._shared.arguments import show
from sketches._shared.batch import Batch

_KEYS = 300
_DAMAGE: tuple[object, ...] = None, -1, 2**63, 0.5, "", b"", b"\xff", [], [-1], {}


def check_sketch(like: Sketch, keys: Any = None) -> None:
    """Test a class for linearity, canonical bytes and clean errors. Call it in your own tests.

    It cannot know what the queries should answer, so test those yourself.

    Args:
        like: A sketch of the class, with the options to test. Small tables are the harder test,
            since more keys share a cell. Its counts are ignored, and it does not change.
        keys: At least two different keys that `update` takes, as a list or array. The default is
            a few hundred of the sketch's key type.

    Raises:
        AssertionError: The class breaks a rule. The message names the rule.

    Examples:
        >>> from sketches import L0Sampler
        >>> from sketches.extend import check_sketch
        >>> check_sketch(L0Sampler(k=5, key_type="str"))
    """
    if not isinstance(like, Sketch):
        raise TypeError(f"like must be a sketch, not {show(like)}")
    keys = _some_keys(like) if keys is None else keys
    if len(keys) < 2:
        raise ValueError("keys must hold at least two keys")
    batch = join([chunk() for chunk in like._chunks(keys, ONE)])
    deltas = np.resize(np.array([1, -1, 3, 1, -7, 2, 100]), len(batch.ids))
    checker = _Checker(like, batch._replace(deltas=deltas))
    checker.linearity()
    checker.storage()
    checker.verbs(keys, deltas)


def _some_keys(like: Sketch) -> list[Any]:
    codec, plain = like._codec, like._codec.plain_keys()
    if codec.key_type == "hashed":
        return [(number,) * len(codec.columns or "a") for number in range(_KEYS)]
    if codec.key_type == "edge":
        n = plain.span + 1
        return [(number**2 % n, (number**3 + 1) % n) for number in range(_KEYS)]
    if codec.key_type == "uuid":
        return [uuid.UUID(int=number**14) for number in range(_KEYS)]
    if codec.key_type in ("str", "bytes"):
        texts = [str(number) for number in range(min(_KEYS, 10 ** (codec.key_bytes or 3)))]
        return texts if codec.key_type == "str" else [text.encode() for text in texts]
    low = plain.low - 2**64 * (plain.is_signed and plain.low >= 2**63)
    return sorted({low + plain.span * number // (_KEYS - 1) for number in range(_KEYS)})


class _Checker:
    """Works on states, since a sketch adds up small updates before its state sees them."""

    def __init__(self, like: Sketch, batch: Batch) -> None:
        self._like, self._batch = like, batch
        self._blank = like._sketch_store.blueprint.blank

    def linearity(self) -> None:
        batch, half = self._batch, len(self._batch.ids) // 2
        front, back = self._part(slice(half)), self._part(slice(half, None))
        whole, empty = self._dump(self._fed(batch)), self._dump(self._fed())
        self._require(whole != empty, "updates must change its dump")
        self._require(self._dump(self._fed()) == empty, "empty_like must not share its tables")
        ones = np.ones_like(batch.deltas)
        streams = {
            "the order of updates must not matter": [self._part(slice(None, None, -1))],
            "cutting a batch in two must change nothing": [back, front],
            "a delta must equal two updates that add up to it": [
                batch._replace(deltas=batch.deltas + 5),
                batch._replace(deltas=-5 * ones),
            ],
            "a key that comes twice in a batch must count twice": [
                join([batch._replace(deltas=batch.deltas - 1), batch._replace(deltas=ones)])
            ],
            "large deltas that cancel must leave nothing behind": [
                batch._replace(deltas=2**59 * ones),
                batch,
                batch._replace(deltas=-(2**59) * ones),
            ],
        }
        gone = self._fed(batch, batch._replace(deltas=-batch.deltas))
        self._linear(self._dump(gone) == empty, "deleting every update must leave it empty")
        for rule, stream in streams.items():
            self._linear(self._dump(self._fed(*stream)) == whole, rule)
        shared = self._dump(self._fed(batch._replace(deltas=ones[:1])))
        self._require(
            shared == self._dump(self._fed(batch._replace(deltas=ones))),
            "a batch's one delta must count for each of its keys",
        )
        self._require(gone.is_empty(), "is_empty must be true once every update is deleted")
        self._require(not self._fed(batch).is_empty(), "is_empty must be false after updates")

        total, other = self._fed(front), self._fed(back)
        operand = self._dump(other)
        total.merge(other, 1)
        self._linear(self._dump(total) == whole, "a merge must equal the joined streams")
        total.merge(other, -1)
        self._linear(self._dump(total) == self._dump(self._fed(front)), "sign=-1 must subtract")
        self._require(self._dump(other) == operand, "a merge must not change its operand")
        fresh = self._blank.empty_like()
        fresh.merge(other, 1)
        fresh.add(front)
        self._require(self._dump(other) == operand, "a merge must not share its operand's tables")

        native = self._blank.empty_like()
        add_into(native, batch)
        add_into(native, other)
        add_into(native, back, -1)
        self._require(self._dump(native) == whole, "its kernels must agree with add and merge")

    def storage(self) -> None:
        for state in self._fed(), self._fed(self._part(slice(1))), self._fed(self._batch):
            packed, restored = self._dump(state), self._blank.empty_like()
            with self._blaming("restore must take its own dump"):
                restored.restore(msgpack.unpackb(packed))
            self._require(self._dump(restored) == packed, "restore must undo dump")
        with self._blaming("a restored state must take updates"):
            restored.add(self._batch._replace(deltas=-self._batch.deltas))
        self._require(restored.is_empty(), "a restored state must cancel like the original")
        cells = msgpack.unpackb(packed)
        for name in cells:
            rest = {other: value for other, value in cells.items() if other != name}
            for damaged in rest, *(rest | {name: value} for value in _DAMAGE):
                rule = f"restore must raise only ValueError or TypeError for a damaged {name!r}"
                with self._blaming(rule), contextlib.suppress(ValueError, TypeError):
                    self._blank.empty_like().restore(copy.deepcopy(damaged))

    def verbs(self, keys: Any, deltas: Any) -> None:
        sketch = self._like.empty_like()
        sketch.update(keys, deltas)
        with self._blaming("its params and shapes must be msgpack values"):
            data = sketch.to_bytes()
        with self._blaming("its constructor must take its params"):
            twin = self._like._kind_class(**self._like.params)
        twin.update(keys, deltas)
        self._require(
            twin.to_bytes() == data,
            "equal options and counts must give equal bytes: take every hash from the seed",
        )
        with self._blaming("it must load its own file"):
            loaded = from_bytes(data)
        self._require(loaded == sketch and loaded.to_bytes() == data, "a file must keep its counts")
        # Pickle cannot name a class that is defined in a function, whatever the class does.
        if "<locals>" not in type(sketch).__qualname__:
            with self._blaming("it must survive pickling"):
                unpickled = pickle.loads(pickle.dumps(sketch))
            self._require(unpickled == sketch, "a pickle must keep its counts")
        refused = False
        try:
            sketch.update([*keys, object()])
        except (TypeError, ValueError):
            refused = True
        self._require(refused, "update must refuse a key of no known type")
        self._require(sketch.to_bytes() == data, "a refused update must change nothing")

    def _part(self, rows: slice) -> Batch:
        return Batch._make(array[rows].copy() for array in self._batch)

    def _fed(self, *batches: Batch) -> State:
        state = self._blank.empty_like()
        for batch in batches:
            given = Batch._make(map(np.array, batch))
            with self._blaming("add must take any batch, with one delta or one for each key"):
                state.add(given)
            self._require(all(map(np.array_equal, given, batch)), "add must not change its batch")
        return state

    def _dump(self, state: State) -> bytes:
        with self._blaming("dump must give a dict of msgpack values"):
            packed: bytes = msgpack.packb(dict(state.dump()))
        return packed

    def _linear(self, holds: bool, rule: str) -> None:
        if not holds:
            raise AssertionError(f"{type(self._like).__name__} is not linear: {rule}")

    def _require(self, holds: bool, rule: str) -> None:
        if not holds:
            raise AssertionError(f"{type(self._like).__name__} breaks a rule: {rule}")

    @contextlib.contextmanager
    def _blaming(self, rule: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            name = type(self._like).__name__
            raise AssertionError(
                f"{name} breaks a rule: {rule}, but it raised {error!r}"
            ) from error
