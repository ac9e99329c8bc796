"""Small, mergeable sketches of streams with deletions."""

from sketches import dask as dask  # not in __all__, where a star import would shadow Dask
from sketches import hashing
from sketches._answers import Entries, Estimate
from sketches._backend import backend
from sketches._errors import DecodeError, FormatError, IncompatibleSketchError, SketchError
from sketches._keys import HashedKey
from sketches._sketch import Sketch, from_bytes, load
from sketches._support import L0Sampler, SparseRecovery, SupportFinder
from sketches._weights import Audit, DuplicateFinder, LpSampler

__all__ = [
    "Audit",
    "DecodeError",
    "DuplicateFinder",
    "Entries",
    "Estimate",
    "FormatError",
    "HashedKey",
    "IncompatibleSketchError",
    "L0Sampler",
    "LpSampler",
    "Sketch",
    "SketchError",
    "SparseRecovery",
    "SupportFinder",
    "backend",
    "from_bytes",
    "hashing",
    "load",
]

# Pickles and tracebacks then name the public place, which is the one that will not move.
for _name in set(__all__) - {"hashing"}:
    globals()[_name].__module__ = __name__
