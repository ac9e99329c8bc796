"""Claims 1 to 3: a streaming sketch is a protocol, whose message is the sketch's bytes."""

import numbers
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import sketches
from lowerbounds._protocol import MAX_UNIVERSE, URProtocol, as_set, check_protocol
from sketches._shared import arguments
from sketches._shared.arrays import I64

_MAX_DUPLICATE_UNIVERSE = 2**30  # Bob streams nearly n ids for each query
_CHUNK = 2**18


@dataclass
class SketchProtocol:
    """Claims 2 and 3. Alice inserts `x`; Bob deletes `y` and asks for keys of the support."""

    n: int
    k: int
    failure_rate: float
    name: str
    make: Callable[[int], Any]
    load: Callable[[bytes], Any]
    query: Callable[[Any], Any]
    room: tuple[str, int] | None = None  # the option that limits the support, and its value
    start: int = 0  # the key that stands for member 0
    bob_is_ours: bool = False  # whether `load`, `query` and the sketch are all this library's

    def __repr__(self) -> str:
        return f"<{self.name} as a protocol: n={self.n}, k={self.k}, δ={self.failure_rate:.3g}>"

    def alice(self, x: ArrayLike, seed: int) -> bytes:
        sketch = self.make(seed)
        self._insert(sketch, as_set("x", x, self.n))
        message: bytes = sketch.to_bytes()
        return message

    def bob(self, message: bytes, y: ArrayLike, size: int, seed: int) -> list[int]:
        sketch = self.load(message)
        self._continue_stream(sketch, as_set("y", y, self.n), size)
        keys = self.query(sketch)
        if keys is None or isinstance(keys, numbers.Integral):
            keys = [] if keys is None else [keys]
        return [operator.index(key) - self.start for key in islice(keys, self.k)]

    def require_room(self, m: int) -> None:
        if self.room and self.room[1] < m:
            raise ValueError(
                f"a {self.name} with {self.room[0]}={self.room[1]:,} is no protocol for sets of "
                f"m = {m:,} members: raise its {self.room[0]} to {m:,}, or pass a smaller m"
            )

    def _insert(self, sketch: Any, members: I64) -> None:
        sketch.update(members, 1)

    def _continue_stream(self, sketch: Any, y: I64, size: int) -> None:
        sketch.update(y, -1)


class DuplicateProtocol(SketchProtocol):
    """Claim 1. Bob makes the stream n + 1 long with ids outside `y`, so any repeat is in `x`."""

    def _insert(self, sketch: Any, members: I64) -> None:
        ids = members if self.start + self.n <= 2**63 else members.astype(np.uint64)
        sketch.update(ids + self.start)

    def _continue_stream(self, sketch: Any, y: I64, size: int) -> None:
        for ids in _first_outside(y, self.n + 1 - size):
            self._insert(sketch, ids)


def _first_outside(y: I64, count: int) -> Iterator[I64]:
    """The `count` least numbers that are not in `y`, in pieces."""
    end = count + int(np.searchsorted(y - np.arange(len(y)), count))
    for low in range(0, end, _CHUNK):
        high = min(end, low + _CHUNK)
        first, last = np.searchsorted(y, [low, high])
        yield np.delete(np.arange(low, high), y[first:last] - low)


def from_sketch(
    make: Callable[[int], Any],
    n: int,
    *,
    load: Callable[[bytes], Any] | None = None,
    query: Callable[[Any], Any] | None = None,
    reduction: str | None = None,
    k: int | None = None,
    failure_rate: float | None = None,
) -> URProtocol:
    """The protocol that a sketch gives: Alice sends its bytes, and Bob goes on with the stream.

    For a `Sketch` with `recover`, `find` or `sample`, the options are inferred. Any other class
    needs `to_bytes()` and `update(keys, delta)`, which is given an `int64` array and 1 or -1.

    Args:
        make: Takes a seed, and returns an empty sketch.
        n: The sets are subsets of `range(n)`.
        load: Rebuilds a sketch from its bytes. They are all that Bob gets, so they must hold the
            seed.
        query: Takes a sketch, and gives keys, one key, or `None`.
        reduction: `"support"` if those keys have a count that is not zero, and `"duplicate"` if
            they came twice in a stream of n + 1 ids. Then `update` is given `keys` alone.
        k: How many keys a query promises. The default is the sketch's `k`, or else 1.
        failure_rate: The rate that the sketch claims. The default is its attribute of that name.

    Raises:
        TypeError: The sketch lacks a method, or an option cannot be inferred.
        ValueError: `make` ignores its seed, or the sketch does not suit `n` or `k`.

    Examples:
        >>> from lowerbounds import from_sketch
        >>> from sketches import SupportFinder
        >>> protocol = from_sketch(lambda seed: SupportFinder(seed=seed), 1000)
        >>> protocol.bob(protocol.alice([3, 500], seed=1), [3], size=2, seed=1)
        [500]
    """
    n = arguments.integer("n", n, 2, MAX_UNIVERSE)
    if not callable(make):
        raise TypeError(f"make must be a function of a seed, not {arguments.show(make)}")
    if sketches.Sketch in getattr(make, "__mro__", ()):
        raise TypeError(
            "make must be a function of a seed, not a class: "
            f"pass lambda seed: {make.__name__}(..., seed=seed)"
        )
    sketch = make(0)
    name = type(sketch).__name__
    lacking = [method for method in ("update", "to_bytes") if not hasattr(sketch, method)]
    if lacking:
        raise TypeError(
            f"make(seed) gave an object of type {name}, which lacks {' and '.join(lacking)}"
        )
    given = {"load": load, "query": query, "reduction": reduction, "failure_rate": failure_rate}
    options = _infer(sketch, make, n, k)
    options |= {option: value for option, value in given.items() if value is not None}
    missing = [option for option in given if options.get(option) is None]
    if missing:
        known = isinstance(sketch, sketches.Sketch)
        cause = "is not a sampler of this library" if known else "is not a class of sketches"
        raise TypeError(f"{name} {cause}, so pass {', '.join(missing)}")
    for option in ("load", "query"):
        if not callable(options[option]):
            raise TypeError(f"{option} must be a function, not {arguments.show(options[option])}")
    ours = load is None and query is None and type(sketch).__module__.startswith("sketches.")
    protocol = _reduction_class(options.pop("reduction"), n, options["k"])(
        n=n, name=name, make=make, bob_is_ours=ours, **options
    )
    check_protocol(protocol)
    return protocol


def _reduction_class(reduction: str, n: int, k: int) -> type[SketchProtocol]:
    if reduction == "support":
        return SketchProtocol
    if reduction != "duplicate":
        raise ValueError(
            f"reduction must be 'support' or 'duplicate', not {arguments.show(reduction)}"
        )
    arguments.integer("n, for the duplicate reduction,", n, 2, _MAX_DUPLICATE_UNIVERSE)
    if k != 1:
        raise ValueError(f"the duplicate reduction finds one member, so k must be 1, not {k}")
    return DuplicateProtocol


def _infer(sketch: Any, make: Callable[[int], Any], n: int, k: int | None) -> dict[str, Any]:
    """The options that can be read off the sketch."""
    if not isinstance(sketch, sketches.Sketch):
        claim = getattr(sketch, "failure_rate", None)
        return {"k": getattr(sketch, "k", 1) if k is None else k, "failure_rate": claim}
    params = sketch.params
    if "seed" in params and make(1).params["seed"] == params["seed"]:
        raise ValueError("make ignores its argument: pass it to the sketch as seed=")
    method = next((name for name in ("recover", "find", "sample") if hasattr(sketch, name)), None)
    options = {
        "load": sketches.from_bytes,
        "query": method and operator.methodcaller(method),
        "failure_rate": params.get("failure_rate"),
    }
    if isinstance(sketch, sketches.DuplicateFinder):
        if params["n"] != n:
            raise ValueError(f"the DuplicateFinder has n={params['n']:,}, but n is {n:,}")
        return options | {
            "reduction": "duplicate",
            "k": 1 if k is None else k,
            "start": params["start"],
        }
    if isinstance(sketch, sketches.CompactSampler) and params["n"] < n:
        raise ValueError(f"the CompactSampler has n={params['n']:,}, but n is {n:,}")
    if params.get("key_type", "int64") not in ("int64", "uint64"):
        raise ValueError(f"key_type must be 'int64' or 'uint64', not {params['key_type']!r}")
    k = params.get("k", 1) if k is None else arguments.integer("k", k, 1, params.get("k"))
    room = next(
        ((name, params[name]) for name in ("capacity", "max_support") if name in params), None
    )
    return options | {"reduction": "support", "k": k, "room": room}
