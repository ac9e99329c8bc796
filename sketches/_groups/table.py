"""The state of a `Grouped`: a map of group to tally that is cheap to copy.

The store changes a copy of this state. So copies share their tallies, which never change, and the
large part of their map. A state changes in place only tables that it made and has not lent.
"""

from collections.abc import Iterator
from typing import Any, Self

import msgpack

from sketches._core import file
from sketches._core.sketch import Sketch
from sketches._core.state import MAX_STATE_BYTES, State, add_into
from sketches._core.tally import Tally
from sketches._groups import labels
from sketches._groups.batch import BATCH_BYTES, GroupBatch
from sketches._groups.labels import Label
from sketches._shared.batch import Batch
from sketches._shared.lazy import lazy

_GROUP_BYTES = 256  # about what Python takes for a group, beside its name and its counts
_MOST_NAMED_BYTES = _GROUP_BYTES + 512  # for a group whose label fits in the backlog
_NONE = Tally()


class GroupTable(State):
    _batch_bytes = BATCH_BYTES // 2
    _backlog_rows = 2**14

    def __init__(self, like: Sketch) -> None:
        self.like, self.tallies = like, like._sketch_store.blueprint.tallies
        self.nbytes, self._row_bytes = 0, 8 * self.tallies.format.words
        self._shared: dict[Label, Tally] = {}
        self._recent: dict[Label, Tally] = {}
        self._own_tables: set[Label] = set()

    def empty_like(self) -> Self:
        return type(self)(self.like)

    def _most_growth(self, updates: int) -> int:
        if self.like._sketch_store.blueprint.grows:
            return MAX_STATE_BYTES + 1  # one update can turn a long list into tables of any size
        return updates * (_MOST_NAMED_BYTES + self.tallies.blank.nbytes + self._row_bytes)

    def tally_of(self, label: Label) -> Tally:
        tally = self._recent.get(label)
        return self._shared.get(label, _NONE) if tally is None else tally

    def items(self) -> Iterator[tuple[Label, Tally]]:
        """In no order. Some may add up to no counts."""
        return (item for item in (self._shared | self._recent).items() if item[1] is not _NONE)

    @lazy
    def live(self) -> list[Label]:
        """The groups that have counts, in order."""
        live = (label for label, tally in self.items() if not self.tallies.is_empty(tally))
        return sorted(live, key=labels.sort_key)

    def is_empty(self) -> bool:
        return all(self.tallies.is_empty(tally) for _, tally in self.items())

    def add(self, batch: Batch) -> None:
        assert isinstance(batch, GroupBatch)
        ordered, ends = batch.by_group()
        (ids, text, deltas), row_bytes = ordered, self._row_bytes
        rows, start = None, 0
        for label, end in zip(batch.groups.labels, ends, strict=True):
            if start == end:
                continue
            if label in self._own_tables or (end - start) * row_bytes > self.tallies.room:
                self._change(label, Batch(ids[start:end], text[start:end], deltas[start:end]), 1)
            else:
                rows = rows or self.tallies.format.pack(ordered)
                self._change(label, Tally(None, rows[start * row_bytes : end * row_bytes]), 1)
            start = end
        self._settle()

    def merge(self, other: Self, sign: int) -> None:
        other._own_tables.clear()
        if sign > 0 and not self._shared and not self._recent:
            self._shared, self._recent = other._shared, other._recent.copy()
            self.nbytes = other.nbytes
        else:
            for label, tally in other.items():
                self._change(label, tally, sign)
        self._settle()

    def _change(self, label: Label, addend: Batch | Tally, sign: int) -> None:
        tallies, old = self.tallies, self.tally_of(label)
        self.nbytes -= _bytes_of(label, old)
        if old.tables is not None and label in self._own_tables:
            for part, part_sign in tallies.addends(addend, sign):
                add_into(old.tables, part, part_sign)
            new = old
        elif (listed := tallies.listed_sum(old, addend, sign)) is not None:
            new = listed
        elif old is _NONE and sign > 0 and isinstance(addend, Tally):
            new = addend
        else:
            new = Tally(tallies.new_tables((old, 1), (addend, sign)))
            self._own_tables.add(label)
        if not new.rows and not new.files and (new.tables is None or new.tables.is_empty()):
            new = _NONE
            self._own_tables.discard(label)
        self._put(label, new)

    def _put(self, label: Label, tally: Tally) -> None:
        self._recent[label] = tally
        self.nbytes += _bytes_of(label, tally)
        _require_room(self.nbytes)

    def _settle(self) -> None:
        """Keeps the part that each copy pays for near the root of the whole."""
        vars(self).pop("live", None)
        if len(self._recent) ** 2 > 64 + 4 * len(self._shared):
            shared = self._shared | self._recent
            for label, tally in self._recent.items():
                if tally is _NONE:
                    del shared[label]
            self._shared, self._recent = shared, {}

    def shapes(self) -> dict[str, Any]:
        return self.tallies.blank.shapes()

    def dump(self) -> dict[str, Any]:
        groups, dumps, loaded_bytes = [], [], 0
        for label, tally in sorted(self.items(), key=lambda item: labels.sort_key(item[0])):
            if not (tables := self.tallies.tables_of(tally)).is_empty():
                groups.append(labels.stored(label))
                dumps.append(msgpack.packb(tables.dump()))
                # Cells take more room than a list of keys, and every file must load again.
                loaded_bytes += _label_bytes(label) + self.tallies.loaded_bytes(
                    tables, len(dumps[-1])
                )
                _require_room(loaded_bytes)
        return {"groups": groups, "cells": dumps}

    def restore(self, cells: dict[str, Any]) -> None:
        names = list(map(labels.restored, file.read_field(cells, "groups", list)))
        dumps, order = file.read_field(cells, "cells", list), list(map(labels.sort_key, names))
        if len(dumps) != len(names) or not set(map(type, dumps)) <= {bytes}:
            raise ValueError("'cells' must hold a byte string for each group")
        if not all(map(tuple.__lt__, order, order[1:])):
            raise ValueError("'groups' is not in rising order")
        for label, packed in zip(names, dumps, strict=True):
            self._put(label, self.tallies.of_cells(file.unpack_map(packed), len(packed)))
        self._settle()


def _label_bytes(label: Label) -> int:
    return _GROUP_BYTES + (len(str(label)) if isinstance(label, str | tuple) else 0)


def _bytes_of(label: Label, tally: Tally) -> int:
    if tally is _NONE:
        return 0
    return _label_bytes(label) + tally.weight + (0 if tally.tables is None else tally.tables.nbytes)


def _require_room(nbytes: int) -> None:
    if nbytes > MAX_STATE_BYTES:
        raise ValueError(
            f"the groups would take over {MAX_STATE_BYTES / 2**30:g} GiB, which is the most that a "
            "sketch may: use a smaller sketch for each, or share the groups among several"
        )
