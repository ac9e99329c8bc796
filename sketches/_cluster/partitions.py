"""What every cluster engine does: choose the columns, sketch a partition, and merge the results.

Between tasks a sketch travels as its file. That is compact, tells the scheduler its true size, and
cannot be changed by a task that is rerun.
"""

from collections.abc import Iterable
from numbers import Integral
from typing import Any, NamedTuple

from sketches._classes.grouped import Grouped
from sketches._core import file
from sketches._core.sketch import Sketch
from sketches._keys.pieces import fold_name
from sketches._shared.arguments import show
from sketches._shared.sketching import Feed


class Updates(NamedTuple):
    """The arguments of one `update`, or how to pick each of them from a partition."""

    key: Any
    delta: Any
    by: Any


class Sketcher:
    """The work of the tasks. Its pickle names the class of `like`, or else holds that class."""

    def __init__(self, like: Sketch, *, grouped: bool) -> None:
        if not isinstance(like, Sketch):
            raise TypeError(f"like must be a sketch, such as L0Sampler(k=1000), not {show(like)}")
        if (is_grouped := isinstance(like, Grouped)) and not grouped:
            raise TypeError("like is a Grouped, so by must say which group each key is in")
        self._empty = Grouped(like) if grouped and not is_grouped else like.empty_like()
        self.like: Sketch = like.params["like"] if is_grouped else like.empty_like()

    def sketch(self, partition: Iterable[Updates]) -> Any:
        part, grouped = self._empty.empty_like(), isinstance(self._empty, Grouped)
        try:
            with Feed(part) as feed:
                for keys, deltas, by in partition:
                    feed.add(keys, deltas, **{"by": by} if grouped else {})
        except (TypeError, ValueError) as error:
            error.add_note("A position counts from the start of its partition or batch.")
            raise
        return part

    def merge(self, files: Iterable[bytes]) -> Any:
        total = self._empty.empty_like()
        for data in files:
            # Not `from_bytes`: a class that came in a pickle cannot be looked up by its kind.
            part = self._empty.empty_like()
            part._restore(file.unpack(memoryview(data)), len(data))
            total.merge(part)
        return total

    def settle(self, choice: Updates, names: list[Any]) -> Updates:
        """`choice`, with a default that depends on the `names` of the columns spelled out."""
        key, delta, by = (list(one) if isinstance(one, tuple) else one for one in choice)
        params = self.like.params
        taken = [name for name in [delta, *as_list(by)] if is_name(name) and name in names]
        if key is None and params.get("columns"):
            wanted = [name for name in names if fold_name(str(name)) in params["columns"]]
            if len(wanted) >= len(params["columns"]):  # or else `update` says what lacks
                key = wanted
        elif key is None and taken:
            key = [name for name in names if name not in taken]
            if not key:
                raise ValueError("delta and by leave no column for the key: name it with key")
        if isinstance(key, list) and len(key) == 1 and params.get("key_type") != "hashed":
            key = key[0]
        return Updates(key, delta, by)


def is_name(value: Any) -> bool:
    return isinstance(value, str | Integral)


def as_list(choice: Any) -> list[Any]:
    return [] if choice is None else choice if isinstance(choice, list) else [choice]
