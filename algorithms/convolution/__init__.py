"""Exact convolution of sparse vectors, in time near the number of terms of the answer."""

from algorithms.convolution._convolve import convolve, sumset
from algorithms.convolution._vector import SparseVector

__all__ = ["SparseVector", "convolve", "sumset"]

# Pickles then name the public place, which is the one that will not move.
SparseVector.__module__ = __name__
