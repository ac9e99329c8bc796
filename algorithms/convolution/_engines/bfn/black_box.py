"""Section 5.3: runs on any dense convolution, even one that is often wrong."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from algorithms.convolution._arithmetic.modulus import Modulus
from algorithms.convolution._arithmetic.transform import shared_transform, transform_size, wrap
from algorithms.convolution._engines.job import Job
from sketches._shared.arrays import U64

DenseConvolution: TypeAlias = Callable[[NDArray[Any], NDArray[Any]], ArrayLike]
Pairs: TypeAlias = Sequence[tuple[U64, U64]]

_MAX_CALLS = 64  # One that errs a third of the time fails them all with probability 2**-101.


def cyclic_convolution(
    modulus: Modulus, size: int, dense: DenseConvolution | None, job: Job
) -> Callable[[Pairs], U64]:
    """A function that sums the convolutions of pairs of `size` residues.

    Every stage gets its dense convolutions from here: by `dense` if given, else by the transform.
    """
    if dense is None:
        return _by_transform(modulus, size)
    exponents = np.arange(2 * size, dtype=np.uint64)

    def test_and_repeat(a: U64, b: U64) -> U64:
        for _ in range(_MAX_CALLS):
            product = _call(dense, a, b, modulus)
            # Lemma 5.9: both sides agree at a random point.
            powers = modulus.powers(job.rng.randrange(modulus.prime), exponents)
            expected = modulus.dot(a, powers[:size]) * modulus.dot(b, powers[:size])
            if expected % modulus.prime == modulus.dot(product, powers):
                return wrap(product, size, modulus)
        raise ValueError(
            f"dense gave a wrong convolution {_MAX_CALLS} times in a row: it must be exact, "
            "also on arrays of Python integers"
        )

    return lambda pairs: functools.reduce(modulus.add, [test_and_repeat(a, b) for a, b in pairs])


def _by_transform(modulus: Modulus, size: int) -> Callable[[Pairs], U64]:
    fits = size == transform_size(size)
    transform = shared_transform(modulus, size if fits else transform_size(2 * size))

    def convolve(pairs: Pairs) -> U64:
        spectra = (list(map(transform.forward, side)) for side in zip(*pairs, strict=True))
        total = transform.dot(*spectra)
        return total if fits else wrap(total, size, modulus)

    return convolve


def _call(dense: DenseConvolution, a: U64, b: U64, modulus: Modulus) -> U64:
    """The residues of what `dense` returns, with a zero after them."""
    fits = int(a.max()) * int(b.max()) * len(a) < 2**63
    returned = dense(*(side.astype(np.int64 if fits else object) for side in (a, b)))
    # Left to guess the type of a list, NumPy would round some integers to floats.
    product = returned if isinstance(returned, np.ndarray) else np.array(returned, object)
    if product.shape != (len(a) + len(b) - 1,):
        raise ValueError(
            f"dense must return {len(a) + len(b) - 1:,} values for two arrays of {len(a):,}, "
            f"not an array of shape {product.shape}"
        )
    try:
        residues = [operator.index(value) % modulus.prime for value in product.tolist()]
    except TypeError as error:
        raise TypeError(f"dense must return integers: {error}") from None
    return np.array([*residues, 0], np.uint64)
