"""The hashes that other packages use, beyond the public families."""

from sketches.hashing._parity import parities_of_members, row_digests
from sketches.hashing._permutation import Permutation
from sketches.hashing._random import random_words

__all__ = ["Permutation", "parities_of_members", "random_words", "row_digests"]
