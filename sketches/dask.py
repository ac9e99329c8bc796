"""Sketches of Dask collections: each partition is sketched where it lies, and a tree merges them.

The partition step is an operation of the collection itself, so that Dask fuses it with the task
that makes the partition and has no partition to move. Between tasks a sketch travels as its file:
that is compact, tells the scheduler its true size, and cannot be changed by a task that is rerun.
"""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import tee
from numbers import Integral
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from sketches._core.sketch import Sketch
from sketches._keys.pieces import fold_name, is_instance
from sketches._shared.arguments import integer, optional_module, show
from sketches._shared.batch import MAX_COUNT

if TYPE_CHECKING:
    from dask.delayed import Delayed

__all__ = ["sketch"]

_FAN_IN = 16


class _Empty:
    """Makes empty sketches. Its pickle names their class, which a worker then imports."""

    def __init__(self, like: Sketch) -> None:
        self._like = like.empty_like()

    def __call__(self) -> Sketch:
        return self._like.empty_like()


def sketch(collection: Any, like: Sketch, *, key: Any = None, delta: Any = None) -> "Delayed":
    """A `Delayed` of the sketch of a Dask array, bag, series or dataframe.

    `like` gives the class and options. Its counts are ignored, and it does not change.

    `key` and `delta` pick from a dataframe's columns, a structured array's fields or a bag's
    elements: each is a name or a function, and `key` may be a list of names. A function gets one
    element of a bag, or one partition of anything else. By default the key is the whole value or
    row, less the column that `delta` names, and every delta is 1. `delta` may also be one integer,
    or a Dask series or array with one for each key.

    Raises:
        TypeError, ValueError: `collection`, `key` or `delta` is not valid. A bad key raises when
            the result is computed.

    Example:
        >>> import dask.bag, sketches
        >>> events = dask.bag.from_sequence([(7, 1), (8, 1), (7, -1)], npartitions=2)
        >>> like = sketches.SparseRecovery(10)
        >>> job = sketches.dask.sketch(events, like, key=0, delta=lambda event: event[1])
        >>> job.compute(scheduler="sync").recover()
        Entries({8: 1}, complete=True)
    """
    dask = optional_module("dask", "dask")
    if not isinstance(like, Sketch):
        raise TypeError(f"like must be a sketch, such as L0Sampler(k=1000), not {show(like)}")
    if isinstance(delta, Integral):
        if isinstance(key, Integral) or delta in _names(collection):
            raise TypeError(
                f"delta={delta} could be a constant or a place in the row; "
                f"pass a function, such as operator.itemgetter({delta})"
            )
        delta = integer("delta", delta, -MAX_COUNT, MAX_COUNT)
    key = _settled_key(key, delta, _names(collection), like.params)

    split: Callable[[Any, _Empty, Any, Any], list[Any]]
    if is_instance(collection, "dask.dataframe", "DataFrame", "Series", "Index"):
        split = _split_frame
    elif is_instance(collection, "dask.array", "Array"):
        split = _split_array
    elif is_instance(collection, "dask.bag", "Bag"):
        split = _split_bag
    else:
        raise TypeError(
            f"collection must be a Dask array, bag, series or dataframe, not "
            f"{type(collection).__name__}; a sketch's update takes data that is in memory"
        )
    empty = _Empty(like)
    parts = split(collection, empty, key, 1 if delta is None else delta)
    while len(parts) > _FAN_IN:
        groups = [parts[start : start + _FAN_IN] for start in range(0, len(parts), _FAN_IN)]
        parts = [dask.delayed(_merge_files, pure=True)(empty, *group) for group in groups]
    return dask.delayed(_merge, pure=True)(empty, *parts)


# Each of these gives a `Delayed` for each partition, of a container that holds one file.


def _split_frame(frame: Any, empty: _Empty, key: Any, delta: Any) -> list[Any]:
    import dask
    import pandas as pd

    beside = []
    if is_instance(delta, "dask.dataframe", "Series"):
        _require_as_many(frame.npartitions, delta.npartitions)
        beside, delta = [delta], None
    if (needed := _needed_columns(frame, key, delta)) is not None:
        frame = frame[needed]  # lets Dask leave the other columns unread
    files = frame.map_partitions(
        partial(_sketch_frame, empty, key, delta),
        *beside,
        meta=pd.Series([], dtype=object),
        enforce_metadata=False,
        transform_divisions=False,
        clear_divisions=True,
    )
    # Tuning joins small files into larger partitions, differently for two reads of them.
    with dask.config.set({"optimization.tune.active": False} if beside else {}):
        return list(files.to_delayed())


def _split_array(array: Any, empty: _Empty, key: Any, delta: Any) -> list[Any]:
    import dask.array as da

    if array.ndim not in (1, 2):
        raise ValueError(f"an array must have one or two dimensions, not the shape {array.shape}")
    beside = []
    if isinstance(delta, da.Array):
        if delta.ndim != 1:
            raise ValueError(f"delta must have one dimension, not the shape {delta.shape}")
        if not np.isnan(array.shape[0] + delta.shape[0]):
            if len(delta) != len(array):
                raise ValueError(f"got {len(array)} keys but {len(delta)} deltas")
            delta = delta.rechunk(array.chunks[:1])
        _require_as_many(array.numblocks[0], delta.numblocks[0])
        beside, delta = [delta, "i"], None
    _needed_columns(array, key, delta)
    files = da.blockwise(
        partial(_sketch_block, empty, key, delta),
        "i",
        array,
        "ij"[: array.ndim],
        *beside,
        concatenate=True,  # joins the blocks of a row
        align_arrays=False,
        adjust_chunks={"i": 1},
        meta=np.empty(0, object),
        token="sketch",
    )
    return list(files.to_delayed())


def _split_bag(bag: Any, empty: _Empty, key: Any, delta: Any) -> list[Any]:
    _require_pickers(key, delta)
    if key is None and isinstance(delta, str):
        raise TypeError(f"for a bag, delta={show(delta)} needs a key to go with it")
    return list(bag.map_partitions(partial(_sketch_elements, empty, key, delta)).to_delayed())


def _names(collection: Any) -> list[Any]:
    if is_instance(collection, "dask.dataframe", "DataFrame"):
        return list(collection.columns)
    return list(getattr(getattr(collection, "dtype", None), "names", None) or ())


def _settled_key(key: Any, delta: Any, names: list[Any], params: dict[str, Any]) -> Any:
    """`key`, with a default that depends on the names of the columns spelled out."""
    if isinstance(key, tuple):
        key = list(key)
    if key is None and params.get("columns"):
        wanted = [name for name in names if fold_name(str(name)) in params["columns"]]
        key = wanted if len(wanted) >= len(params["columns"]) else None  # `update` says what lacks
    elif key is None and isinstance(delta, str) and delta in names:
        key = [name for name in names if name != delta]
    if isinstance(key, list) and len(key) == 1 and params.get("key_type") != "hashed":
        return key[0]
    return key


def _needed_columns(collection: Any, key: Any, delta: Any) -> list[Any] | None:
    """Checks the names in `key` and `delta`. Gives the columns to read, or `None` for all."""
    _require_pickers(key, delta)
    names = _names(collection)
    needed = [delta] if isinstance(delta, str) else []
    if key is not None and not callable(key):
        needed += key if isinstance(key, list) else [key]
    for name in needed:
        if name not in names:
            known = f"only {show(names)}" if names else "nor any named column"
            raise ValueError(f"the collection has no column {show(name)}, {known}")
    if key is None or callable(key) or callable(delta):
        return None
    return list(dict.fromkeys(needed))


def _require_pickers(key: Any, delta: Any) -> None:
    for name, value in (("key", key), ("delta", delta)):
        entries = value if name == "key" and isinstance(value, list) else [value]
        valid = [isinstance(entry, str | Integral) for entry in entries]
        if value is not None and not callable(value) and not (valid and all(valid)):
            raise TypeError(
                f"{name} cannot be {show(value)} here: pass a name or a function. A Dask series of "
                "deltas goes with a series or dataframe, and a Dask array with an array"
            )


def _require_as_many(keys: int, deltas: int) -> None:
    if keys != deltas:
        raise ValueError(f"the keys have {keys} partitions, but the deltas have {deltas}")


# The rest runs on the workers.


def _sketch_frame(empty: _Empty, key: Any, delta: Any, *partitions: Any) -> Any:
    import pandas as pd

    return pd.Series(_sketch_block(empty, key, delta, *partitions), dtype=object)


def _sketch_block(empty: _Empty, key: Any, delta: Any, block: Any, deltas: Any = None) -> Any:
    if deltas is None:
        deltas = delta if isinstance(delta, int) else _picker(delta)(block)
    return np.array([_file(empty, _picker(key)(block), deltas)], object)


def _sketch_elements(empty: _Empty, key: Any, delta: Any, elements: Iterable[Any]) -> list[bytes]:
    if not isinstance(delta, int):
        elements, again = tee(elements)
        delta = map(_picker(delta), again)
    pick = itemgetter(*key) if isinstance(key, list) else _picker(key)
    return [_file(empty, map(pick, elements), delta)]


def _picker(choice: Any) -> Callable[[Any], Any]:
    if choice is None:
        return lambda whole: whole
    return choice if callable(choice) else itemgetter(choice)


def _file(empty: _Empty, keys: Any, deltas: Any) -> bytes:
    part = empty()
    try:
        part.update(keys, deltas)
    except (TypeError, ValueError) as error:
        error.add_note("A position counts from the start of its partition.")
        raise
    return part.to_bytes()


def _merge(empty: _Empty, *parts: Iterable[bytes]) -> Sketch:
    total = empty()
    for (file,) in parts:
        total.merge(type(total).from_bytes(file))
    return total


def _merge_files(empty: _Empty, *parts: Iterable[bytes]) -> list[bytes]:
    return [_merge(empty, *parts).to_bytes()]
