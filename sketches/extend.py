"""Write a sketch class of your own.

Write a `State`, most easily on `Counters`, and a subclass of `Sketch` with `kind="package:Name"`
whose queries use `reading`. It then has every verb and key type, files, pickles, threads, groups,
Dask and Spark. `check_sketch` tests it. The package's own classes are built the same way.
"""

from sketches._core.access import ids_of, keys_of, reading
from sketches._core.check import check_sketch
from sketches._core.state import State
from sketches._counters.array import Counters
from sketches._keys import key_codec
from sketches._shared.batch import Batch
from sketches._shared.public import publish

__all__ = [
    "Batch",
    "Counters",
    "State",
    "check_sketch",
    "ids_of",
    "key_codec",
    "keys_of",
    "reading",
]

publish(__name__)
