"""One sketch for each group."""

import copyreg
from collections.abc import ItemsView, Iterator, Mapping, ValuesView
from typing import Any, TypeVar

from sketches._core import file, kinds
from sketches._core.access import reading
from sketches._core.ingest import ingest
from sketches._core.sketch import NO_GROUPS, ONE, Sketch, given_deltas
from sketches._core.store import Blueprint, Store
from sketches._core.tally import Tally
from sketches._groups import labels
from sketches._groups.backlog import NAME_WORDS, NamedRows, name_of, names_of
from sketches._groups.reading import grouped_chunks
from sketches._groups.table import GroupTable
from sketches._shared import arguments
from sketches._shared.batch import Chunk

_Member = TypeVar("_Member", bound=Sketch)


class Grouped(Sketch, Mapping[Any, _Member], kind="Grouped"):
    """One sketch for each group, as SQL's `GROUP BY` has one aggregate.

    It reads as a mapping of group to a copy of its sketch, without the groups whose counts are all
    zero. It merges, subtracts and is stored like any sketch. A group of few keys takes little more
    memory than those keys, and all together may take 2 GiB.

    A group is a null, an `int`, a `str`, a `date`, or a tuple of those. Groups sort in that order,
    and `7` and `"7"` differ.

    Args:
        like: Any sketch but a `Grouped`. It gives the class and options, `seed` and `tag` among
            them. Its counts are ignored.

    Raises:
        TypeError: `like` is no sketch, or is a `Grouped`.

    Examples:
        >>> from sketches import DistinctCounter, Grouped
        >>> users = Grouped(DistinctCounter())
        >>> users.update([1, 2, 3, 4], by=["NO", "SE", "NO", "DK"])
        >>> users.update(4, -1, by="DK")
        >>> {country: sketch.estimate_support().value for country, sketch in users.items()}
        {'NO': 2, 'SE': 1}
    """

    def __init__(self, like: _Member) -> None:
        if isinstance(like, type):
            raise TypeError(f"like must be a sketch, not the class {like.__name__}: call it first")
        if not isinstance(like, Sketch) or isinstance(like, Grouped):
            raise TypeError(f"like must be any sketch but a Grouped, not {arguments.show(like)}")
        options = {"class": like._kind, **like._params}
        codec, table = like._codec, GroupTable(like.empty_like())
        rows = NamedRows(codec.id_words, codec.text_limbs + NAME_WORDS)
        self._adopt(Store(Blueprint(options, codec, table, rows), Tally()))

    def _init_from_options(self, options: dict[str, Any]) -> None:
        kind, own = file.read_field(options, "class", str), dict(options)
        del own["class"]
        if kind == self._kind:
            raise ValueError("a group cannot hold groups")
        Grouped.__init__(self, kinds.class_of(kind)(**own))

    @property
    def _table(self) -> GroupTable:
        """An empty one."""
        table = self._sketch_store.blueprint.blank
        assert isinstance(table, GroupTable)
        return table

    @property
    def params(self) -> dict[str, Any]:
        """`{"like": sketch}`, with an empty sketch of the groups' class and options."""
        return {"like": self._table.like.empty_like()}

    def update(self, keys: Any, deltas: Any = ONE, *, by: Any, workers: int = ONE) -> None:  # type: ignore[override]
        """Add `deltas` to the counts of `keys` in their groups, or raise with nothing changed.

        Args:
            keys: As the groups' class takes them.
            deltas: One integer, or one for each key.
            by: One group for all the keys, or a column or table with one for each. The rows of a
                table are tuples, unless it has only one column.
            workers: The number of threads, or -1 for one on each core.

        Raises:
            TypeError: A key, delta or group has the wrong type. The message gives its position.
            ValueError: One is out of range, their numbers differ, or the groups would take over
                2 GiB.
        """
        if workers is ONE and (names := (name := name_of(by)) or names_of(by)):
            plain = 1 if deltas is ONE else deltas
            if self._sketch_slot.append_named(keys, plain, names, name is not None):
                return
        ingest(self._sketch_store, self._chunks(keys, deltas, by), arguments.workers(workers))

    def _chunks(self, keys: Any, deltas: Any, by: Any = NO_GROUPS) -> Iterator[Chunk]:
        if by is NO_GROUPS:
            raise TypeError("a Grouped needs by, the group of each key")
        return grouped_chunks(self._codec, keys, given_deltas(deltas), by)

    def total(self) -> _Member:
        """The sum over all groups: the sketch of the same updates without groups."""
        with reading(self) as table:
            tallies = [tally for _, tally in table.items()]
        rows = Tally(rows=b"".join(tally.rows for tally in tallies))
        others = [(t._replace(rows=b""), 1) for t in tallies if t.tables is not None or t.files]
        return self._member(Tally(table.tallies.new_tables((rows, 1), *others)))

    def __getitem__(self, group: Any) -> _Member:
        tally = self._tally_of(group)
        if tally is None:
            raise KeyError(group)
        if tally.tables is not None:
            tally = Tally(self._table.tallies.new_tables((tally, 1)))
        return self._member(tally)

    def __contains__(self, group: object) -> bool:
        return self._tally_of(group) is not None

    def _tally_of(self, group: Any) -> Tally | None:
        try:
            label = labels.checked(group)
        except (TypeError, ValueError):
            return None
        with reading(self) as table:
            tally: Tally = table.tally_of(label)
        return None if table.tallies.is_empty(tally) else tally

    def _member(self, tally: Tally) -> _Member:
        like: Any = self._table.like
        member: _Member = like._sibling(Store(like._sketch_store.blueprint, tally), {})
        return member

    def __iter__(self) -> Iterator[Any]:
        with reading(self) as table:
            live: list[Any] = table.live
        return iter(live)

    def __len__(self) -> int:
        with reading(self) as table:
            return len(table.live)

    def items(self) -> ItemsView[Any, _Member]:
        """Pairs of group and sketch, in order, as they are now."""
        return ItemsView(self.copy())

    def values(self) -> ValuesView[_Member]:
        """The sketches of the groups, in order, as they are now."""
        return ValuesView(self.copy())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._table.like!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        """The pickle of `like` names its class, which may be a subclass or need an import."""
        state = self._table.like, self.to_bytes(), self.__getstate__()
        return copyreg.__newobj__, (type(self),), state  # type: ignore[attr-defined]

    def __setstate__(self, state: tuple[_Member, bytes, Any]) -> None:
        like, data, attributes = state
        Grouped.__init__(self, like)
        self._restore(file.unpack(memoryview(data)), len(data))
        self._set_attributes(attributes, lambda value: value)
