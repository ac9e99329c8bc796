"""Exact convolution of sparse vectors, in time near the number of terms of the answer."""

from algorithms.convolution._convolve import convolve, sumset
from algorithms.convolution._vector import SparseVector
from sketches._shared.public import publish

__all__ = ["SparseVector", "convolve", "sumset"]

publish(__name__)
