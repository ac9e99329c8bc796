"""Hash the product into a few tables, find a bucket with one term, read it, subtract it, repeat."""

from algorithms.convolution._engines.peeling.peeler import multiply

__all__ = ["multiply"]
