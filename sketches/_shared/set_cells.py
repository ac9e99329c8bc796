"""What the benchmarks need to check the shapes of `SetRecovery`."""

from sketches._core.state import add_into
from sketches._sets.layout import Layout
from sketches._sets.shape import TRACKS, cells_for, track_edges
from sketches._sets.table import SetTable

__all__ = ["TRACKS", "Layout", "SetTable", "add_into", "cells_for", "track_edges"]
