"""Updates with the group of each."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from sketches._groups.labels import Label
from sketches._shared.arrays import I64
from sketches._shared.backend import COMPILED, backend
from sketches._shared.batch import Batch

if COMPILED:
    from sketches._core import _native

BATCH_BYTES = 2**24
"""Each group of a batch costs some microseconds of Python, so batches are large."""


class Groups(NamedTuple):
    labels: list[Label]
    """Each is there once."""
    codes: I64
    """For each update, its group's place in `labels`."""

    @classmethod
    def joined(cls, parts: Sequence["Groups"]) -> "Groups":
        if len(parts) == 1:
            return parts[0]
        places: dict[Label, int] = {}
        codes, start = np.empty(sum(len(part.codes) for part in parts), np.int64), 0
        for labels, own in parts:
            renumbered = np.array([places.setdefault(label, len(places)) for label in labels])
            renumbered.take(own, out=codes[start : start + len(own)], mode="clip")
            start += len(own)
        return cls(list(places), codes)


class GroupBatch(Batch):
    groups: Groups

    @classmethod
    def of(cls, batch: Batch, groups: Groups) -> Self:
        grouped = cls(*batch)
        grouped.groups = groups
        return grouped

    def _negated(self) -> Self:
        return self.of(super()._negated(), self.groups)

    def _copied(self) -> Self:
        return self.of(super()._copied(), Groups(self.groups.labels, self.groups.codes.copy()))

    def _followed_by(self, others: Sequence[Self]) -> Self:
        groups = Groups.joined([batch.groups for batch in (self, *others)])
        return self.of(super()._followed_by(others), groups)

    def by_group(self) -> tuple[Batch, list[int]]:
        """The updates in the order of `labels`, and where those of each end.

        Twin: `sort_by_group` in native/core/module.cpp.
        """
        (labels, codes), size = self.groups, len(self.ids)
        if backend() == "numpy":
            order = np.argsort(codes, kind="stable")
            deltas = np.broadcast_to(self.deltas, size)[order]
            ends = np.cumsum(np.bincount(codes, minlength=len(labels)))
            return Batch(self.ids[order], self.text[order], deltas), ends.tolist()
        ordered = Batch(np.empty_like(self.ids), np.empty_like(self.text), np.empty(size, np.int64))
        ends = np.empty(len(labels), np.int64)
        _native.sort_by_group(codes, *self, *ordered, ends)
        return ordered, ends.tolist()
