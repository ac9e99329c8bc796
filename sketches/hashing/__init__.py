"""Every hash family that the packages use: seeded, vectorised, and the same on every platform."""

from sketches._shared.public import publish
from sketches.hashing._additive import PrimeHash, WrappingHash
from sketches.hashing._linear import LinearHash
from sketches.hashing._parity import ParityHash
from sketches.hashing._random import RandomHash

__all__ = ["LinearHash", "ParityHash", "PrimeHash", "RandomHash", "WrappingHash"]

publish(__name__)
