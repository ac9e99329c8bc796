"""RecoverFrequency (Algorithm 1 of Amrollahi et al.): a term, from its parities with few subsets.

The paper's frequency `f` is a term here, its `D` is `groups`, and its `φ` are the parities.
"""

from collections import Counter

import numpy as np

from algorithms.setfunctions._core.draws import Draws
from algorithms.setfunctions._core.hadamard import bits_for, lands_in
from algorithms.setfunctions._core.terms import Term
from sketches._shared.arrays import I64, Bools
from sketches.hashing import ParityHash


def binary_search_vectors(n: int) -> Bools:
    """Definition 4: every element, then those with each bit of their number set."""
    labels = 2 * np.arange(n) + 1
    vectors: Bools = (labels >> np.arange(bits_for(n) + 1)[:, None] & 1) == 1
    return vectors


class FrequencyReader:
    """`shifts` split the elements into `groups` at random, then half as many, and so on.

    Each group comes with the binary search vectors, which name an element that is alone in it.
    """

    def __init__(self, n: int, groups: float, draws: Draws) -> None:
        vectors = binary_search_vectors(n)
        self._n, self._width = n, len(vectors)
        bits = bits_for(groups)
        # The first vector is all ones, so these hashes are affine, and pairwise independent.
        self._rounds = [
            (2**b, draws.parity_hash(self._width, b)(vectors.T).astype(np.int64))
            for b in range(bits, bits - bits // 2 - 1, -1)
        ]
        self.shifts: Bools = np.vstack(
            [vectors & (homes == group) for count, homes in self._rounds for group in range(count)]
        )

    def recover(self, parities: Bools) -> list[Term]:
        """The term of each row of parities with `shifts`. It may be wrong (Lemma 6)."""
        labels = parities.reshape(len(parities), -1, self._width) @ 2 ** np.arange(self._width)
        rows, elements = np.empty(0, np.int64), np.empty(0, np.int64)
        for count, homes in self._rounds:
            rest, labels = labels[:, :count].copy(), labels[:, count:]
            np.bitwise_xor.at(rest, (rows, homes[elements]), 2 * elements + 1)
            odd = (rest % 2 == 1) & (rest // 2 < self._n)
            rows, elements = np.append(rows, odd.nonzero()[0]), np.append(elements, rest[odd] // 2)
        terms: list[set[int]] = [set() for _ in parities]
        for row, element in zip(rows.tolist(), elements.tolist(), strict=True):
            terms[row] ^= {element}
        return [tuple(sorted(term)) for term in terms]


class MajorityReader:
    """`repeats` independent readers of a table's buckets, as SHTInner and Locate both use them.

    `shifts` starts with the empty set, against which the signs at the others are taken.
    """

    def __init__(self, n: int, degree: int, groups: float, repeats: int, draws: Draws) -> None:
        self._degree = degree
        self._readers = [FrequencyReader(n, groups * degree, draws) for _ in range(repeats)]
        shifts = [reader.shifts for reader in self._readers]
        self.shifts: Bools = np.vstack([np.zeros((1, n), np.bool_), *shifts])

    def read(self, parities: Bools, hashing: ParityHash, buckets: I64) -> dict[Term, int]:
        """Each bucket's most common reading, with its row, if it has the degree and belongs."""
        if not len(buckets):
            return {}
        parts = np.split(parities, len(self._readers), axis=1)
        readings = [reader.recover(part) for reader, part in zip(self._readers, parts, strict=True)]
        terms = [Counter(votes).most_common(1)[0][0] for votes in zip(*readings, strict=True)]
        rows = np.flatnonzero(lands_in(hashing, terms, buckets)).tolist()
        return {terms[row]: row for row in rows if len(terms[row]) <= self._degree}
