"""Exact convolution of sparse vectors, in time near the number of terms of the answer."""

from algorithms.convolution._convolve import convolve, power, product, sumset
from algorithms.convolution._subset_sums import subset_sums
from algorithms.convolution._vector import SparseVector
from sketches._shared.public import publish

__all__ = ["SparseVector", "convolve", "power", "product", "subset_sums", "sumset"]

publish(__name__)
