"""What runs on Dask's workers. A task gives a container of one file, as its collection needs."""

import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import tee
from operator import itemgetter
from typing import Any

import numpy as np

from sketches._cluster import pairing
from sketches._cluster.partitions import Sketcher, Updates
from sketches._keys.pieces import is_instance
from sketches._shared.arguments import show


@dataclass(frozen=True)
class Beside:
    """Stands for the collection at this place among those that go beside the keys."""

    place: int


def sketch_frame(
    sketcher: Sketcher,
    choice: Updates,
    evidence: pairing.Evidence,
    integers: list[Any],
    partition: Any,
    *beside: Any,
) -> Any:
    """`integers` names the columns that Dask took for integers before it read them."""
    import pandas as pd

    pairing.require_paired([partition, *beside], evidence)
    index = getattr(partition, "index", partition)
    updates = _pick(choice, partition, beside)
    if any(map(callable, choice)):
        pairing.require_unmoved(index, updates)
    file = sketcher.sketch([updates]).to_bytes()
    _warn_of_rounding(updates.key, integers)
    return pd.Series([file], dtype=object)


def sketch_block(sketcher: Sketcher, choice: Updates, block: Any, *beside: Any) -> Any:
    return np.array([sketcher.sketch([_pick(choice, block, beside)]).to_bytes()], object)


def sketch_elements(sketcher: Sketcher, choice: Updates, elements: Iterable[Any]) -> list[bytes]:
    given = choice._asdict()
    shared = {"delta": 1 if choice.delta is None else choice.delta, "by": None}
    varying = ["key"] + [name for name in shared if given[name] is not None]
    if isinstance(choice.delta, int):
        varying.remove("delta")
    pickers = [_element_picker(given[name]) for name in varying]
    columns: Iterable[Any]
    if len(pickers) == 1:
        columns = [map(pickers[0], elements)]
    else:
        # All are picked at once, since an iterator may fill the same element again.
        rows = ([pick(element) for pick in pickers] for element in elements)
        columns = [map(itemgetter(at), same) for at, same in enumerate(tee(rows, len(pickers)))]
    updates = Updates(**shared | dict(zip(varying, columns, strict=True)))
    return [sketcher.sketch([updates]).to_bytes()]


def merge(sketcher: Sketcher, *parts: Iterable[bytes]) -> Any:
    return sketcher.merge(file for (file,) in parts)


def merge_to_file(sketcher: Sketcher, *parts: Iterable[bytes]) -> list[bytes]:
    return [merge(sketcher, *parts).to_bytes()]


def _pick(choice: Updates, block: Any, beside: Sequence[Any]) -> Updates:
    def pick(one: Any) -> Any:
        return beside[one.place] if isinstance(one, Beside) else _picker(one)(block)

    delta = 1 if choice.delta is None else choice.delta
    deltas = delta if isinstance(delta, int) else pick(delta)
    by = None if choice.by is None else pick(choice.by)
    return Updates(pick(choice.key), deltas, by)


def _picker(one: Any) -> Callable[[Any], Any]:
    if one is None:
        return lambda whole: whole
    return one if callable(one) else itemgetter(one)


def _element_picker(one: Any) -> Callable[[Any], Any]:
    return itemgetter(*one) if isinstance(one, list) else _picker(one)


def _warn_of_rounding(keys: Any, integers: list[Any]) -> None:
    """pandas turns integers with nulls into floats, and hashed keys take those without a word."""
    if is_instance(keys, "pandas", "DataFrame"):
        columns = [column for _, column in keys.items()]
    else:
        columns = [keys] if is_instance(keys, "pandas", "Series", "Index") else []
    for column in columns:
        if column.dtype == np.float64 and (column.name in integers or column.hasnans):
            sizes = np.abs(column.to_numpy())
            if np.any((sizes >= 2.0**53) & (sizes <= 2.0**64)):
                _warn(
                    f"the column {show(column.name)} holds floats past 2**53. If it is stored as "
                    "integers with nulls, Dask has rounded them, and different keys count as one: "
                    'read it with dtype_backend="pyarrow"'
                )


def _warn(message: str) -> None:
    """On a cluster the warning goes to the client, since few read a worker's log."""
    distributed = sys.modules.get("distributed")
    (warnings.warn if distributed is None else distributed.warn)(message, stacklevel=2)
