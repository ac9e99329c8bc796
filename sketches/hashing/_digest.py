"""Digests of byte strings: XXH3-128, from Yann Collet's xxHash."""

from collections.abc import Iterable

import numpy as np
from xxhash import xxh3_128_digest

from sketches._shared.arrays import U64


def digests(strings: Iterable[bytes], seed: int) -> U64:
    """The `(n, 2)` words of each string's 128-bit digest, low word first."""
    joined = b"".join([xxh3_128_digest(string, seed) for string in strings])
    return np.frombuffer(joined, ">u8").reshape(-1, 2)[:, ::-1].astype(np.uint64, order="C")
