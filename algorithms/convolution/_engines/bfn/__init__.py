"""Bringmann, Fischer and Nakos: Sparse Nonnegative Convolution Is Equivalent to Dense Nonnegative
Convolution. Each stage is a module, and calls the next:

large_universe -> sparsity -> correction -> small_universe -> support, set_query -> folding

The paper's k is `sparsity`, U is `universe`, m is `buckets`, T is `depth` and ω is `base`.
"""

from algorithms.convolution._engines.bfn.black_box import DenseConvolution
from algorithms.convolution._engines.bfn.large_universe import multiply

__all__ = ["DenseConvolution", "multiply"]
