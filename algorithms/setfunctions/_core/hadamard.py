"""The fast Walsh-Hadamard transform, and the hashing of a spectrum into buckets by way of it."""

import numpy as np

from algorithms.setfunctions._core.oracle import Oracle
from algorithms.setfunctions._core.terms import Coefficients, Term, as_array, characters, values_of
from sketches._shared.arrays import F64, I64, Bools
from sketches._shared.hashing import parities_of_members
from sketches.hashing import ParityHash


def walsh_hadamard(values: F64) -> F64:
    """The Fourier coefficients of each row, whose length is a power of two."""
    size = values.shape[-1]
    result: F64 = values / size
    for bit in range(size.bit_length() - 1):
        pairs = result.reshape(-1, 2, 2**bit)
        low, high = pairs[:, 0], pairs[:, 1]
        result = np.stack([low + high, low - high], axis=1)
    return result.reshape(values.shape)


def buckets_of(hashing: ParityHash, terms: I64) -> I64:
    return parities_of_members(hashing, terms).astype(np.int64)


def lands_in(hashing: ParityHash, terms: list[Term], buckets: I64) -> Bools:
    """Whether each term hashes to the bucket that it was read from."""
    landed: Bools = buckets_of(hashing, as_array(terms, hashing.n)) == buckets
    return landed


def bits_for(buckets: float) -> int:
    """The fewest bits that make this many buckets."""
    return max(0, int(np.ceil(buckets)) - 1).bit_length()


def hash_to_bins(oracle: Oracle, known: Coefficients, hashing: ParityHash, shifts: Bools) -> F64:
    """Hash2Bins (Algorithm 2 of Amrollahi et al.), for many shifts at once.

    `bins[j, s]` sums, over the terms that hash to bucket `j`, the coefficient of the oracle less
    that of `known`, times the term's character at `shifts[s]`.
    """
    bins = walsh_hadamard(oracle.flats(hashing.matrix(), shifts)).T.copy()
    terms = as_array(known, oracle.n)
    parts = values_of(known)[:, None] * characters(terms, shifts)
    np.subtract.at(bins, buckets_of(hashing, terms), parts)
    return bins


def flipped(bins: F64) -> Bools:
    """Whether the sign at each later shift, along the last axis, differs from that at the first."""
    differs: Bools = (bins[..., 1:] < 0) != (bins[..., :1] < 0)
    return differs


def full_transform(table: F64, negligible: float) -> Coefficients:
    """The spectrum of all `2**n` values, where bit `i` of an index tells whether `i` is in."""
    n, spectrum = len(table).bit_length() - 1, walsh_hadamard(table)
    return {
        tuple(element for element in range(n) if index >> element & 1): float(spectrum[index])
        for index in np.flatnonzero(np.abs(spectrum) > negligible).tolist()
    }
