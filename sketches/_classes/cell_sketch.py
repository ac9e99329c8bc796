"""The sketches that give back keys with their exact counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sketches._cells import census as _distinct
from sketches._cells import shape
from sketches._cells.found import Found
from sketches._cells.layout import Layout
from sketches._cells.table import CellTable
from sketches._core.answers import Entries, Estimate
from sketches._core.sketch import Sketch, common_params
from sketches._core.state import State
from sketches._keys import make_codec
from sketches._shared import arguments as _arguments
from sketches._shared.backend import COMPILED, backend
from sketches._shared.errors import DecodeError

if COMPILED:
    from sketches._cells import _native

MAX_KEYS = 2**26


class _CellSketch(Sketch):
    _state: CellTable

    def __init__(
        self, params: dict[str, Any], table_shape: shape.Shape, *key_options: object
    ) -> None:
        key_type, key_bytes, columns = key_options
        codec = make_codec(key_type, key_bytes, columns, params["seed"])
        layout = Layout(table_shape, params["seed"], codec.id_words, codec.text_limbs)
        super().__init__(params | codec.options, codec, CellTable(layout))

    def _adopt(self, state: State) -> None:
        super()._adopt(state)
        self._one_key: _native.OneKey | None = None

    def _update_any(self, *arguments: Any, **options: Any) -> None:
        """Takes the calls that `_one_key` does not, and sets that up for later ones."""
        codec = self._codec
        if self._one_key is None and backend() != "numpy" and len(codec.columns or ()) <= 1:
            with self._lock:
                self._one_key = _native.OneKey(
                    self._state.kernels,
                    codec.key_type,
                    codec.key_bytes,
                    self._params["seed"],
                    self._lock.locked,
                    np.integer,
                )
        Sketch.update(self, *arguments, **options)

    def _entries(self, found: Found, *, complete: bool, in_key_order: bool) -> Entries:
        keys, counts = self._codec.decode(found.ids, found.text), found.counts
        if in_key_order:
            order = self._codec.sort_order(found.ids, keys)
            keys, counts = [keys[index] for index in order.tolist()], counts[order]
        return Entries._of(keys, counts, self._codec.key_type, complete=complete)

    def _unreadable(self) -> DecodeError:
        return DecodeError(
            "too many keys share their cells. By chance this happens at a rate under "
            f"{self._params['failure_rate']:.3g}, and another seed helps. It also happens past "
            f"max_support={self._params['max_support']:,}, and when the stream depends on the "
            "seed, as it does after deleting keys that this sketch gave back"
        )


if COMPILED:  # see native/cells/one_key.h
    _CellSketch.update = _native.update_method(_CellSketch, Sketch.update.__doc__ or "")  # type: ignore[method-assign]


class SparseRecovery(_CellSketch, kind="SparseRecovery"):
    """Gives back every key whose count is not zero, if there are at most `capacity`."""

    def __init__(
        self,
        capacity: int,
        *,
        failure_rate: float = 1e-6,
        seed: int = 0,
        tag: str = "",
        key_type: str = "int64",
        key_bytes: int = 40,
        columns: Sequence[str] | None = None,
    ) -> None:
        capacity = _arguments.integer("capacity", capacity, 1, MAX_KEYS)
        params = {"capacity": capacity, **common_params(failure_rate, seed, tag)}
        table_shape = shape.recovery_shape(capacity, params["failure_rate"])
        super().__init__(params, table_shape, key_type, key_bytes, columns)

    def recover(self) -> Entries:
        """The whole support in key order, or a `DecodeError`: never a part."""
        with self._lock:
            emptied, found = self._state.peel(0)
        if not emptied:
            raise DecodeError(
                f"more keys are left than the capacity of {self._params['capacity']:,} (or, at a "
                f"rate under {self._params['failure_rate']:.3g}, the seed is unlucky): "
                "use a larger capacity, or an L0Sampler for a sample"
            )
        return self._entries(found, complete=True, in_key_order=True)


class _LevelledSketch(_CellSketch):
    _shape = staticmethod(shape.sampler_shape)

    def __init__(
        self,
        k: int = 1,
        *,
        failure_rate: float = 1e-6,
        seed: int = 0,
        tag: str = "",
        key_type: str = "int64",
        key_bytes: int = 40,
        columns: Sequence[str] | None = None,
        max_support: int = 2**40,
    ) -> None:
        k = _arguments.integer("k", k, 1, MAX_KEYS)
        max_support = _arguments.integer("max_support", max_support, 1, shape.MAX_SUPPORT)
        params = {"k": k, "max_support": max_support, **common_params(failure_rate, seed, tag)}
        table_shape = self._shape(k, params["failure_rate"], max_support)
        super().__init__(params, table_shape, key_type, key_bytes, columns)

    def _first(self, count: int, *, fair: bool) -> tuple[Found, bool]:
        """Up to `count` keys, and whether they are all. If `fair`, none is passed over."""
        with self._lock:
            answer = self._state.first(count, skip_stuck=not fair)
        if answer is None:
            raise self._unreadable()
        return answer


class SupportFinder(_LevelledSketch, kind="SupportFinder"):
    """Gives back any `k` keys whose count is not zero."""

    _shape = staticmethod(shape.finder_shape)

    def find(self) -> Entries:
        """`k` keys of the support in key order, or all of it if it is smaller."""
        found, complete = self._first(self._params["k"], fair=False)
        return self._entries(found, complete=complete, in_key_order=True)


class L0Sampler(_LevelledSketch, kind="L0Sampler"):
    """Draws up to `k` keys uniformly from those whose count is not zero, and counts them."""

    def sample(self, k: int | None = None) -> Entries:
        """The first `k` keys of the support in a seeded order of all keys, in that order.

        Any prefix is a uniform sample without replacement. `k` is at most the sketch's own.
        """
        most = self._params["k"]
        count = most if k is None else _arguments.integer("k", k, 0, most)
        found, complete = self._first(count, fair=True)
        return self._entries(found, complete=complete, in_key_order=False)

    def estimate_support(self, confidence: float = 0.95) -> Estimate:
        """How many keys have a count that is not zero. Exact up to `k` keys, and often beyond."""
        confidence = _arguments.real("confidence", confidence, 0, 1)
        if confidence in (0, 1):
            raise ValueError(f"confidence must lie strictly between 0 and 1, not {confidence}")
        with self._lock:
            census = _distinct.take_census(self._state)
        if census.stuck is not None and sum(census.loads) < self._params["k"]:
            raise self._unreadable()
        return _distinct.estimate(census, confidence, self._params["failure_rate"])
