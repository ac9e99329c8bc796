"""Pairs a removed and an added row that have the same id, and tells where they differ."""

from collections import Counter
from collections.abc import Sequence

from algorithms.tables._result import Change, Row


def pair(
    removed: list[Row], added: list[Row], names: Sequence[str], places: Sequence[int]
) -> tuple[list[Row], list[Row], list[Change]]:
    """Take out the rows whose id, at `places`, is on one row of each side."""
    old, new = _by_id(removed, places), _by_id(added, places)
    changed = [
        Change(row, new[key], columns=_differing(row, new[key], names))
        for key, row in old.items()
        if key in new
    ]
    paired = {id(row) for change in changed for row in change}
    return (
        [row for row in removed if id(row) not in paired],
        [row for row in added if id(row) not in paired],
        changed,
    )


def has_whole_id(row: Row, places: Sequence[int]) -> bool:
    return max(places) < len(row.fields) - row.truncated


def share_an_id(removed: list[Row], added: list[Row], places: Sequence[int]) -> bool:
    """Whether an id is on both sides of the rows that `pair` left, and so is on several rows."""
    if not all(has_whole_id(row, places) for row in removed + added):
        return False
    old, new = ({tuple(row.fields[p] for p in places) for row in rows} for rows in (removed, added))
    return bool(old & new - {(None,) * len(places)})


def _by_id(rows: list[Row], places: Sequence[int]) -> dict[tuple[str | None, ...], Row]:
    """The rows that surely share their id with no other."""
    whole = [row for row in rows if has_whole_id(row, places)]
    if len(whole) < len(rows) and max(places) >= len(places):
        return {}  # an id that is not at the front may be cut from one row and whole in another
    ids = list(zip(*([row.fields[place] for row in whole] for place in places), strict=True))
    counts = Counter(ids)
    return {
        key: row
        for key, row in zip(ids, whole, strict=True)
        if counts[key] == row.count == 1 and key.count(None) < len(key)
    }


def _differing(old: Row, new: Row, names: Sequence[str]) -> list[str]:
    known = min(len(row.fields) - row.truncated for row in (old, new))
    found = [n for n, a, b in zip(names[:known], old.fields, new.fields, strict=False) if a != b]
    if known < len(names) and (
        _starts_differ(old, new, known) or (not found and known == len(names) - 1)
    ):
        found.append(names[known])
    return found


def _starts_differ(old: Row, new: Row, place: int) -> bool:
    """For a field that was cut in at least one of the rows."""
    if min(len(old.fields), len(new.fields)) <= place:
        return False  # rows of a sketch with no columns may differ in width
    for cut, other in ((old, new), (new, old)):
        start, text = cut.fields[place], other.fields[place]
        if cut.truncated and len(cut.fields) == place + 1 and (text or "").startswith(start or ""):
            return False
    return True
