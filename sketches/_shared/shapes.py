"""The dimensions of tables of cells, for the bounds that check them."""

from sketches._cells.shape import finder_shape, recovery_shape, sampler_shape

__all__ = ["finder_shape", "recovery_shape", "sampler_shape"]
