"""The sketches that look for heavy keys: duplicates, and samples by weight."""

from sketches._weights.duplicates import Audit, DuplicateFinder
from sketches._weights.sampler import LpSampler

__all__ = ["Audit", "DuplicateFinder", "LpSampler"]
