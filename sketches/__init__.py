"""Small, mergeable sketches of streams with deletions."""

from sketches import dask as dask  # not in __all__, where a star import would shadow Dask
from sketches import extend, hashing
from sketches import spark as spark
from sketches._classes.compact_sampler import CompactSampler
from sketches._classes.distinct_counter import DistinctCounter
from sketches._classes.duplicate_finder import Audit, DuplicateFinder, NegativeCountError
from sketches._classes.graph_sketch import GraphSketch
from sketches._classes.grouped import Grouped
from sketches._classes.heavy_hitters import HeavyHitters
from sketches._classes.l0_sampler import L0Sampler
from sketches._classes.lp_sampler import LpSampler
from sketches._classes.reconciler import Reconciler
from sketches._classes.set_recovery import SetRecovery
from sketches._classes.sparse_recovery import SparseRecovery
from sketches._classes.support_finder import SupportFinder
from sketches._core.answers import Entries, Estimate
from sketches._core.sketch import Sketch, from_bytes, load
from sketches._keys import HashedKey
from sketches._shared.backend import backend
from sketches._shared.errors import DecodeError, FormatError, IncompatibleSketchError, SketchError
from sketches._shared.public import keep_loading, publish

__all__ = [
    "Audit",
    "CompactSampler",
    "DecodeError",
    "DistinctCounter",
    "DuplicateFinder",
    "Entries",
    "Estimate",
    "FormatError",
    "GraphSketch",
    "Grouped",
    "HashedKey",
    "HeavyHitters",
    "IncompatibleSketchError",
    "L0Sampler",
    "LpSampler",
    "Reconciler",
    "SetRecovery",
    "Sketch",
    "SketchError",
    "SparseRecovery",
    "SupportFinder",
    "backend",
    "extend",
    "from_bytes",
    "hashing",
    "load",
]

publish(__name__)
keep_loading("sketches._weights.duplicates", NegativeCountError=NegativeCountError)
