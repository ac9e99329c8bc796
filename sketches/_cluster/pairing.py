"""Keeps each key with its own delta and group, where those are separate Dask collections.

Dask gives no order to the rows that come out of a shuffle, and its optimiser may run one shuffle
twice, for different columns. So two columns of one dataframe need not come out in one order.
"""

import re
from collections.abc import Sequence
from enum import Enum
from typing import Any

import numpy as np

from sketches._keys.pieces import is_instance

_FRAME_REMEDY = (
    "Make them columns of one dataframe, as with frame.assign(change=deltas), and pass their names"
)
_SHUFFLE_TASK = re.compile(r"diskshuffle|taskshuffle|p2pshuffle|hashjoinp2p|broadcastjoin")


class Evidence(Enum):
    """What the indexes of the partitions must show, before their rows are paired by position."""

    NOTHING = 1
    NO_MOVE = 2
    SAME_LABELS = 3


def tie_frames(frames: Sequence[Any]) -> tuple[list[Any], Evidence]:
    """Equal frames or series that are all made from one evaluation of the rows that they share."""
    from dask.dataframe.dask_expr import new_collection

    tops = [frame.expr for frame in frames]
    origins, steps = _trace(tops)
    if len(origins) == 1:
        pinned = _pinned(new_collection(origins[0]), tops).expr
        tops = [top.substitute(origins[0], pinned) for top in tops]
        exact = all(_is_step(step, "Elemwise") for step in steps)
        evidence = Evidence.NOTHING if exact else Evidence.NO_MOVE
    elif all(_is_step(origin, "IO") for origin in origins):
        evidence = Evidence.NO_MOVE
    elif all(None not in _index(frame._meta).names for frame in frames):
        evidence = Evidence.SAME_LABELS
    else:
        raise ValueError(
            "the keys and their deltas or groups come from different shuffles, joins or sorts, so "
            f"their rows may come in different orders. {_FRAME_REMEDY}"
        )
    return [new_collection(top) for top in tops], evidence


def require_paired(columns: Sequence[Any], evidence: Evidence) -> None:
    """Runs on a worker, with a partition of each of the frames that were tied."""
    first, *others = map(_index, columns)
    for other in () if evidence is Evidence.NOTHING else others:
        if evidence is Evidence.SAME_LABELS:
            is_sure = first.equals(other) and first.is_unique
        else:
            counts = _is_count(first) or _is_count(other)
            is_sure = first.equals(other) or (counts and not _is_reordering(first, other))
        if not is_sure and len(first) == len(other):  # `update` tells of unequal lengths
            raise ValueError(
                "the index of the keys does not match that of their deltas or groups row for row. "
                + _FRAME_REMEDY
            )


def require_unmoved(index: Any, picked: Sequence[Any]) -> None:
    """Refuses what functions picked from a partition with this index, if only some sorted it."""
    labels = [_index(one) for one in picked if is_instance(one, "pandas", "Series", "DataFrame")]
    labels = [one for one in labels if one.equals(index) or not _is_count(one)]
    if any(not labels[0].equals(one) and _is_reordering(labels[0], one) for one in labels[1:]):
        raise ValueError(
            "a function in key, delta or by changed the order of the rows, so they no longer "
            "match. Sort the dataframe before it is sketched"
        )


def require_one_shuffle(arrays: Sequence[Any]) -> None:
    """An array that was taken from a dataframe has its own, finished graph, which none can tie."""
    names = [{key[0] for key in array.dask if type(key) is tuple} for array in arrays]
    first, *others = ({name for name in one if _SHUFFLE_TASK.search(str(name))} for one in names)
    if any(other != first for other in others):
        raise ValueError(
            "the keys and their deltas or groups are arrays from different shuffles or joins of a "
            "dataframe, so their rows may come in different orders. Sketch the dataframe itself, "
            "and pass the names of its columns"
        )


def _trace(tops: list[Any]) -> tuple[list[Any], list[Any]]:
    """Goes back through steps that keep the order of rows, until all paths meet or none goes on.

    Gives the expressions at which it stopped, and the steps that it passed.
    """
    heights = _heights(tops)
    front, steps = {top._name: top for top in tops}, []
    ends: dict[str, Any] = {}
    while front and len(front) + len(ends) > 1:
        step = front.pop(max(front, key=heights.__getitem__))
        if _keeps_order(step):
            steps.append(step)
            front |= {source._name: source for source in _row_sources(step)}
        else:
            ends[step._name] = step
    return list((front | ends).values()), steps


def _heights(tops: list[Any]) -> dict[str, int]:
    """Each expression is higher than all that it is made from."""
    heights: dict[str, int] = {}
    stack = list(tops)
    while stack:
        sources = stack[-1].dependencies()
        if unseen := [source for source in sources if source._name not in heights]:
            stack += unseen
        else:
            heights[stack.pop()._name] = 1 + max((heights[s._name] for s in sources), default=0)
    return heights


def _row_sources(step: Any) -> list[Any]:
    """Leaves out what every row shares: scalars, and the values that `isin` looks for."""
    sources = step.dependencies()[: 1 if _is_step(step, "Isin") else None]
    return [source for source in sources if source.ndim]


def _keeps_order(step: Any) -> bool:
    """Whether the order of the rows that go in decides the order of those that come out."""
    if _is_step(step, "IO"):
        return False
    if _is_step(step, "MaybeAlignPartitions", "MapOverlapAlign"):
        return all(source.known_divisions for source in _row_sources(step))
    if _is_step(step, "Concat"):
        return bool(step.axis == 0)
    kinds = "Blockwise", "CumulativeAggregations", "RollingReduction", "Repartition", "Partitions"
    return _is_step(step, *kinds, "Head", "Tail") and bool(_row_sources(step))


def _is_step(step: Any, *kinds: str) -> bool:
    """By name, since Dask exports few of these classes. An unknown step counts as a shuffle."""
    return any(base.__name__ in kinds for base in type(step).__mro__)


def _pinned(origin: Any, tops: list[Any]) -> Any:
    """`origin` behind a step that the optimiser cannot see through, less the unused columns."""
    name = origin.expr._name
    users = [step for top in tops for step in top.walk() if name in _source_names(step)]
    is_top = any(top._name == name for top in tops)
    if origin.ndim == 2 and not is_top and all(_is_step(u, "Projection", "Index") for u in users):
        used = {column for u in users if _is_step(u, "Projection") for column in u.columns}
        origin = origin[[column for column in dict.fromkeys(origin.columns) if column in used]]
    return origin.map_partitions(
        _same, meta=origin._meta, enforce_metadata=False, transform_divisions=False
    )


def _source_names(step: Any) -> list[str]:
    return [source._name for source in step.dependencies()]


def _same(partition: Any) -> Any:
    return partition


def _index(column: Any) -> Any:
    return column if is_instance(column, "pandas", "Index") else column.index


def _is_count(index: Any) -> bool:
    """Whether the index may only number the rows, as pandas does for a column with no labels."""
    return is_instance(index, "pandas", "RangeIndex") and index.step == 1


def _is_reordering(first: Any, other: Any) -> bool:
    return len(first) == len(other) and bool(
        np.all(first.isin(other)) and np.all(other.isin(first))
    )
