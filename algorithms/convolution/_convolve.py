"""The public functions that multiply: each reads its options and inputs, and hands them on."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeAlias

from algorithms.convolution._engines.bfn import DenseConvolution
from algorithms.convolution._engines.job import MAX_TERMS
from algorithms.convolution._inputs import read_factors, read_set, read_vector
from algorithms.convolution._options import Method, read_options
from algorithms.convolution._products.plan import multiply_all
from algorithms.convolution._products.small import multiply_small
from algorithms.convolution._values import as_int
from algorithms.convolution._vector import SparseVector
from sketches._shared import arguments
from sketches._shared.arrays import I64


class _SciPySparse(Protocol):
    def tocoo(self) -> Any: ...


class _Series(Protocol):
    def to_frame(self) -> Any: ...


Vector: TypeAlias = (
    Mapping[Any, Any] | tuple[Iterable[Any], Iterable[Any]] | SparseVector | _SciPySparse | _Series
)


def convolve(
    a: Vector,
    b: Vector,
    *,
    method: Method = "auto",
    seed: int | None = None,
    max_terms: int = MAX_TERMS,
    workers: int = 1,
    dense: DenseConvolution | None = None,
    modulus: int | None = None,
    below: int | None = None,
    exact: bool = True,
) -> SparseVector:
    """The exact convolution of two sparse vectors: the product of two sparse polynomials.

    An input is a mapping of index to value, a pair `(indices, values)`, a `SparseVector`, a pandas
    series or a SciPy sparse array. An index is an integer or a tuple of them, and repeated indices
    add up. Integers of any size give exact results, and floats the exact result rounded once.

    Args:
        a: The first vector.
        b: The second, whose indices have as many parts as those of `a`.
        method: `"auto"`, `"direct"`, `"dense"`, `"peeling"` or `"bfn"`. All give the same result.
            `"bfn"` takes no negative values.
        seed: Fixes the hash functions, and so the work done. The result never depends on it.
        max_terms: The most terms that the result may have.
        workers: The number of threads, or -1 for all cores.
        dense: Your own convolution of two integer arrays, for `"bfn"` to run on.
        modulus: Reduces integer values to `range(modulus)`. It is any integer of 2 or more.
        below: Keeps only the indices under it. They must have one axis, and none be negative.
        exact: If false, floats that are not negative are multiplied at the speed of floats, and
            each value is within a relative 1e-10 until it underflows. Integers stay exact.

    Raises:
        TypeError: An input is not a vector of integers or floats.
        ValueError: The result is past `max_terms` or a limit of the method, a value is not finite,
            or a sum of indices is outside `int64`.
        OverflowError: A value of the result is too large for a float.

    Examples:
        >>> from algorithms.convolution import convolve
        >>> convolve({0: 1, 10**12: 1}, {0: 1, 10**12: -1}).to_dict()
        {0: 1, 2000000000000: -1}
    """
    # Checking the options takes longer than a small product, so the defaults skip the check.
    plain = modulus is below is None and dense is None and type(method) is str and method == "auto"
    usual = seed is None and max_terms is MAX_TERMS and type(workers) is int and workers == 1
    if plain and usual and exact is True and (small := multiply_small(a, b)) is not None:
        return small
    options = read_options(method, seed, max_terms, workers, dense, modulus, below, exact)
    if plain and options.exact and (small := multiply_small(a, b)) is not None:
        options.job.admit(len(small))
        return small
    return multiply_all({"a": read_vector(a, "a"), "b": read_vector(b, "b")}, options)


def product(
    factors: Iterable[Vector],
    *,
    method: Method = "auto",
    seed: int | None = None,
    max_terms: int = MAX_TERMS,
    workers: int = 1,
    dense: DenseConvolution | None = None,
    modulus: int | None = None,
    below: int | None = None,
    exact: bool = True,
) -> SparseVector:
    """The convolution of many vectors, such as the distribution of a sum of independent variables.

    Floats give the exact result, rounded once at the end. With many factors that takes long
    integers, so pass `exact=False` for probabilities.

    Args:
        factors: Any number of vectors, in the forms that `convolve` takes. None gives `{0: 1}`.
        method, seed, workers, dense, modulus, below, exact: As in `convolve`.
        max_terms: The most terms that the result may have, or the product of a run of the factors.

    Raises:
        TypeError, ValueError, OverflowError: As in `convolve`.

    Examples:
        >>> from algorithms.convolution import product
        >>> losses = [{0: 0.5, 100: 0.5}, {0: 0.75, 30: 0.25}, {5: 1.0}]
        >>> product(losses, exact=False).to_dict()
        {5: 0.375, 35: 0.125, 105: 0.375, 135: 0.125}
    """
    options = read_options(method, seed, max_terms, workers, dense, modulus, below, exact)
    return multiply_all(read_factors(factors), options)


def power(
    a: Vector,
    exponent: int,
    *,
    method: Method = "auto",
    seed: int | None = None,
    max_terms: int = MAX_TERMS,
    workers: int = 1,
    dense: DenseConvolution | None = None,
    modulus: int | None = None,
    below: int | None = None,
    exact: bool = True,
) -> SparseVector:
    """The product of `exponent` copies of a vector, by repeated squaring.

    Args:
        a: A vector, in any form that `convolve` takes.
        exponent: An integer that is not negative. Zero gives the value 1 at index 0.
        method, seed, workers, dense, modulus, below, exact: As in `convolve`.
        max_terms: The most terms that the result may have, or any lower power.

    Raises:
        TypeError, ValueError, OverflowError: As in `convolve`. Exact values that would take
            gigabytes are a `ValueError` too.

    Examples:
        >>> from algorithms.convolution import power
        >>> power({0: 1, 1: 1}, 10**18, below=3, modulus=1009).to_dict()
        {0: 1, 1: 707, 2: 348}
    """
    options = read_options(method, seed, max_terms, workers, dense, modulus, below, exact)
    exponent = arguments.integer("exponent", as_int(exponent), 0)
    return multiply_all({"a": read_vector(a, "a")}, options, exponent)


def sumset(
    a: Iterable[Any],
    b: Iterable[Any],
    *,
    method: Method = "auto",
    seed: int | None = None,
    max_terms: int = MAX_TERMS,
    workers: int = 1,
    dense: DenseConvolution | None = None,
    below: int | None = None,
) -> I64:
    """The sorted array of all sums of a member of `a` and a member of `b`.

    Args:
        a: A collection of integers, or of tuples of them.
        b: Another, of the same kind.
        method, seed, max_terms, workers, dense, below: As in `convolve`.

    Raises:
        TypeError: An input is not such a collection.
        ValueError: There are more than `max_terms` sums, or one is outside `int64`.

    Examples:
        >>> from algorithms.convolution import sumset
        >>> sumset({0, 10}, [1, 11]).tolist()
        [1, 11, 21]
    """
    options = read_options(method, seed, max_terms, workers, dense, below=below)
    return multiply_all({"a": read_set(a, "a"), "b": read_set(b, "b")}, options).indices
