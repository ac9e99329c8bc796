"""The public functions: read the inputs, pack them, run an engine, and unpack its answer."""

import random
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Protocol, TypeAlias, get_args

import numpy as np

from algorithms.convolution._arithmetic.packing import Packing
from algorithms.convolution._arithmetic.terms import Integers, Terms, combine
from algorithms.convolution._engines import bfn, direct, peeling
from algorithms.convolution._engines import dense as dense_engine
from algorithms.convolution._engines.bfn import DenseConvolution
from algorithms.convolution._engines.choice import FEW_PAIRS, choose
from algorithms.convolution._engines.estimate import estimate_terms, most_terms
from algorithms.convolution._engines.job import Job
from algorithms.convolution._inputs import Input, read_set, read_vector
from algorithms.convolution._values import to_floats
from algorithms.convolution._vector import SparseVector
from sketches._shared import arguments
from sketches._shared.arrays import I64


class _SciPySparse(Protocol):
    def tocoo(self) -> Any: ...


Method: TypeAlias = Literal["auto", "direct", "dense", "peeling", "bfn"]
Vector: TypeAlias = (
    Mapping[Any, Any] | tuple[Iterable[Any], Iterable[Any]] | SparseVector | _SciPySparse
)


def convolve(
    a: Vector,
    b: Vector,
    *,
    method: Method = "auto",
    seed: int | None = None,
    max_terms: int = 10**8,
    workers: int = 1,
    dense: DenseConvolution | None = None,
) -> SparseVector:
    """The exact convolution of two sparse vectors: the product of two sparse polynomials.

    An input is a mapping of index to value, a pair `(indices, values)`, a `SparseVector` or a SciPy
    sparse array. An index is an integer or a tuple of them, and repeated indices add up. Integers
    of any size give exact results, and floats the exact result rounded once.

    Args:
        a: The first vector.
        b: The second, whose indices have as many parts as those of `a`.
        method: `"auto"`, `"direct"`, `"dense"`, `"peeling"` or `"bfn"`. All give the same result.
            `"bfn"` takes no negative values.
        seed: Fixes the hash functions, and so the work done. The result never depends on it.
        max_terms: The most terms that the result may have.
        workers: The number of threads, or -1 for all cores.
        dense: Your own convolution of two integer arrays, for `"bfn"` to run on.

    Raises:
        TypeError: An input is not a vector of integers or floats.
        ValueError: The result is past `max_terms` or a limit of the method, a value is not finite,
            or a sum of indices is outside `int64`.
        OverflowError: A value of the result is too large for a float.

    Example:
        >>> from algorithms.convolution import convolve
        >>> convolve({0: 1, 10**12: 1}, {0: 1, 10**12: -1}).to_dict()
        {0: 1, 2000000000000: -1}
    """
    job = _read_options(method, seed, max_terms, workers, dense)
    x, y = read_vector(a, "a"), read_vector(b, "b")
    product = _multiply(x, y, method, job, dense)
    exponents = [side.values.exponent for side in (x, y) if side.values.exponent is not None]
    if not exponents:
        return product
    floats = to_floats(product.values, sum(exponents))
    kept = floats != 0  # A value can be too small for any float.
    return SparseVector(product.indices[kept], floats[kept])


def sumset(
    a: Iterable[Any],
    b: Iterable[Any],
    *,
    method: Method = "auto",
    seed: int | None = None,
    max_terms: int = 10**8,
    workers: int = 1,
    dense: DenseConvolution | None = None,
) -> I64:
    """The sorted array of all sums of a member of `a` and a member of `b`.

    Args:
        a: A collection of integers, or of tuples of them.
        b: Another, of the same kind.
        method, seed, max_terms, workers, dense: As in `convolve`.

    Raises:
        TypeError: An input is not such a collection.
        ValueError: There are more than `max_terms` sums, or one is outside `int64`.

    Example:
        >>> from algorithms.convolution import sumset
        >>> sumset({0, 10}, [1, 11]).tolist()
        [1, 11, 21]
    """
    job = _read_options(method, seed, max_terms, workers, dense)
    return _multiply(read_set(a, "a"), read_set(b, "b"), method, job, dense).indices


def _read_options(
    method: str, seed: int | None, max_terms: int, workers: int, dense: object
) -> Job:
    if not isinstance(method, str) or method not in get_args(Method):
        choices = ", ".join(map(repr, get_args(Method)))
        raise ValueError(f"method must be one of {choices}, not {arguments.show(method)}")
    if dense is not None and not callable(dense):
        raise TypeError(f"dense must be a function of two arrays, not {arguments.show(dense)}")
    if dense is not None and method != "bfn":
        raise ValueError(f"dense is used only by method='bfn', not by {method!r}")
    return Job(
        random.Random(None if seed is None else arguments.seed(seed)),
        arguments.integer("max_terms", max_terms, 0),
        arguments.workers(workers),
    )


def _multiply(
    x: Input, y: Input, method: str, job: Job, dense: DenseConvolution | None
) -> SparseVector:
    shape = _index_shape(x.indices, y.indices)
    (a_axes, a_values), (b_axes, b_values) = _distinct_terms(x), _distinct_terms(y)
    if not len(a_values) or not len(b_values):
        return SparseVector(np.empty((0, *shape), np.int64), np.empty(0, np.int64))
    packing = Packing(a_axes, b_axes)
    a = Terms(packing.pack(a_axes, side=0), a_values)
    b = Terms(packing.pack(b_axes, side=1), b_values)
    product = _run_engine(a, b, method, job, dense)
    job.admit(len(product))
    return SparseVector(packing.unpack(product.keys).reshape(-1, *shape), product.values)


def _run_engine(a: Terms, b: Terms, method: str, job: Job, dense: DenseConvolution | None) -> Terms:
    if method == "auto" and len(a) * len(b) <= FEW_PAIRS:
        method = "direct"
    elif method == "auto" and choose(a, b, terms=0) == "dense":  # More terms only favour it.
        method = "dense"
    estimate = most_terms(a, b)
    if method in ("auto", "peeling") or estimate > job.max_terms:
        estimate = estimate_terms(a, b, job)
    match choose(a, b, estimate) if method == "auto" else method:
        case "direct":
            return direct.multiply(a, b, job)
        case "dense":
            return dense_engine.multiply(a, b, job)
        case "peeling":
            return peeling.multiply(a, b, job, estimate)
        case _:
            return bfn.multiply(a, b, job, dense)


def _index_shape(a: I64, b: I64) -> tuple[int, ...]:
    """The shape of one index. An empty list says nothing about it."""
    shapes = [side.shape[1:] for side in (a, b) if side.shape != (0,)] or [()]
    if shapes[0] != shapes[-1]:
        first, second = (f"tuples of {shape[0]}" if shape else "integers" for shape in shapes)
        raise ValueError(f"the indices of a are {first}, but those of b are {second}")
    return shapes[0]


def _distinct_terms(side: Input) -> tuple[I64, Integers]:
    """Sorted indices `(dimensions, n)` without repeats, and their values, none of them zero."""
    axes = np.atleast_2d(side.indices.T)
    if not axes.size:
        return axes, side.values.integers
    # Packed as for a product with the index zero, tuples take one sort and not one an axis.
    packing = Packing(axes, np.zeros((len(axes), 1), np.int64))
    terms = combine(packing.pack(axes, side=0), side.values.integers)
    return packing.unpack(terms.keys).T, terms.values
