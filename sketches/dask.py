"""Sketches of Dask collections: each partition is sketched where it lies, and a tree merges them.

The partition step is an operation of the collection itself, so that Dask fuses it with the task
that makes the partition and has no partition to move.
"""

from collections.abc import Callable, Iterable
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from sketches._cluster import dask_tasks, pairing
from sketches._cluster.dask_tasks import Beside
from sketches._cluster.partitions import Sketcher, Updates, as_list, is_name
from sketches._core.sketch import Sketch
from sketches._keys.pieces import is_instance
from sketches._shared.arguments import integer, optional_module, show
from sketches._shared.batch import MAX_COUNT
from sketches._shared.cluster import FAN_IN

if TYPE_CHECKING:
    from dask.delayed import Delayed

__all__ = ["sketch"]

_PLURALS = {"delta": "deltas", "by": "groups"}


def sketch(
    collection: Any, like: Sketch, *, key: Any = None, delta: Any = None, by: Any = None
) -> "Delayed":
    """A `Delayed` of the sketch of a Dask array, bag, series or dataframe.

    `key`, `delta` and `by` pick from a dataframe's columns, a structured array's fields or a bag's
    elements. A function gets one element of a bag, or one partition of anything else.

    Args:
        collection: The updates.
        like: Gives the class and options. Its counts are ignored, and it does not change.
        key: A name, a list of names or a function. By default the whole value or row, less the
            columns that `delta` and `by` name.
        delta: A name, a function, a Dask series or array with one for each key, or one integer for
            all. By default 1.
        by: The group of each key: a name, a list of names, a function, or a Dask series or array.
            The result is then a `Grouped`.

    Raises:
        TypeError, ValueError: An argument is not valid, or a series or array may not have the
            order of the keys. A bad key raises when the result is computed.

    Examples:
        >>> import dask.bag, sketches
        >>> events = dask.bag.from_sequence([(7, 1), (8, 1), (7, -1)], npartitions=2)
        >>> like = sketches.SparseRecovery(10)
        >>> job = sketches.dask.sketch(events, like, key=0, delta=lambda event: event[1])
        >>> job.compute(scheduler="sync").recover()
        Entries({8: 1}, complete=True)
    """
    dask = optional_module("dask", "dask")
    sketcher = Sketcher(like, grouped=by is not None)
    if isinstance(delta, Integral):
        if isinstance(key, Integral) or delta in _names(collection):
            raise TypeError(
                f"delta={delta} could be a constant or a place in the row; "
                f"pass a function, such as operator.itemgetter({delta})"
            )
        delta = integer("delta", delta, -MAX_COUNT, MAX_COUNT)
    choice = sketcher.settle(Updates(key, delta, by), _names(collection))

    split: Callable[[Any, Sketcher, Updates], Iterable[Any]]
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
    parts = list(split(collection, sketcher, choice))
    while len(parts) > FAN_IN:
        groups = [parts[start : start + FAN_IN] for start in range(0, len(parts), FAN_IN)]
        parts = [dask.delayed(dask_tasks.merge_to_file, pure=True)(sketcher, *g) for g in groups]
    return dask.delayed(dask_tasks.merge, pure=True)(sketcher, *parts)


# Each of these gives a `Delayed` for each partition, of a container that holds one file.


def _split_frame(frame: Any, sketcher: Sketcher, choice: Updates) -> Any:
    import dask
    import pandas as pd

    choice, beside = _set_aside(choice, "dask.dataframe", "Series", "Index")
    if (needed := _needed_columns(frame, choice)) is not None:
        frame = frame[needed]  # lets Dask leave the other columns unread
    dtypes = frame.dtypes.items() if frame.ndim == 2 else [(frame.name, frame.dtype)]
    integers = [name for name, dtype in dtypes if dtype.kind in "iu"]
    evidence = pairing.Evidence.NOTHING
    if beside:
        for name, series in beside.items():
            _require_as_many(frame.npartitions, series.npartitions, name)
        frames, evidence = pairing.tie_frames([frame, *beside.values()])
    else:
        frames = [frame]
    files = frames[0].map_partitions(
        partial(dask_tasks.sketch_frame, sketcher, choice, evidence, integers),
        *frames[1:],
        meta=pd.Series([], dtype=object),
        enforce_metadata=False,
        transform_divisions=False,
        clear_divisions=True,
    )
    # Tuning joins small files into larger partitions, differently for two reads of them.
    with dask.config.set({"optimization.tune.active": False} if beside else {}):
        return files.to_delayed()


def _split_array(array: Any, sketcher: Sketcher, choice: Updates) -> Any:
    import dask.array as da

    if array.ndim not in (1, 2):
        raise ValueError(f"an array must have one or two dimensions, not the shape {array.shape}")
    choice, beside = _set_aside(choice, "dask.array", "Array")
    _needed_columns(array, choice)
    if beside:
        pairing.require_one_shuffle([array, *beside.values()])
    operands = [array, "ij"[: array.ndim]]
    for name, column in beside.items():
        if column.ndim != 1:
            raise ValueError(f"{name} must have one dimension, not the shape {column.shape}")
        if not np.isnan(array.shape[0] + column.shape[0]):
            if len(column) != len(array):
                raise ValueError(f"got {len(array)} keys but {len(column)} {_PLURALS[name]}")
            column = column.rechunk(array.chunks[:1])
        _require_as_many(array.numblocks[0], column.numblocks[0], name)
        operands += [column, "i"]
    return da.blockwise(
        partial(dask_tasks.sketch_block, sketcher, choice),
        "i",
        *operands,
        concatenate=True,  # joins the blocks of a row
        align_arrays=False,
        adjust_chunks={"i": 1},
        meta=np.empty(0, object),
        token="sketch",
    ).to_delayed()


def _split_bag(bag: Any, sketcher: Sketcher, choice: Updates) -> Any:
    _require_pickers(choice)
    if choice.key is None and isinstance(choice.delta, str):
        raise TypeError(f"for a bag, delta={show(choice.delta)} needs a key to go with it")
    by_names = any(map(is_name, as_list(choice.by)))
    if choice.key is None and by_names and not sketcher.like.params.get("columns"):
        raise TypeError(f"for a bag, by={show(choice.by)} needs a key to go with it")
    return bag.map_partitions(partial(dask_tasks.sketch_elements, sketcher, choice)).to_delayed()


def _set_aside(choice: Updates, module: str, *kinds: str) -> tuple[Updates, dict[str, Any]]:
    """Takes out the deltas and groups that are collections, and leaves their places instead."""
    given = {"delta": choice.delta, "by": choice.by}
    beside = {name: value for name, value in given.items() if is_instance(value, module, *kinds)}
    return choice._replace(**{name: Beside(place) for place, name in enumerate(beside)}), beside


def _names(collection: Any) -> list[Any]:
    if is_instance(collection, "dask.dataframe", "DataFrame"):
        return list(collection.columns)
    return list(getattr(getattr(collection, "dtype", None), "names", None) or ())


def _needed_columns(collection: Any, choice: Updates) -> list[Any] | None:
    """Checks the names in `choice`. Gives the columns to read, or `None` for all."""
    _require_pickers(choice)
    names = _names(collection)
    needed = [choice.delta] if isinstance(choice.delta, str) else []
    needed += filter(is_name, as_list(choice.key) + as_list(choice.by))
    for name in needed:
        if name not in names:
            known = f"only {show(names)}" if names else "nor any named column"
            raise ValueError(f"the collection has no column {show(name)}, {known}")
    if choice.key is None or any(map(callable, choice)):
        return None
    return list(dict.fromkeys(needed))


def _require_pickers(choice: Updates) -> None:
    for name, value in choice._asdict().items():
        entries = [value] if name == "delta" else as_list(value)
        is_names = entries and all(map(is_name, entries))
        if not (value is None or callable(value) or isinstance(value, Beside) or is_names):
            raise TypeError(
                f"{name} cannot be {show(value)} here: pass a name or a function. A Dask series of "
                "deltas or groups goes with a series or dataframe, and a Dask array with an array"
            )


def _require_as_many(keys: int, others: int, name: str) -> None:
    if keys != others:
        raise ValueError(f"the keys have {keys} partitions, but the {_PLURALS[name]} have {others}")
