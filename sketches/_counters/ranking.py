"""Finds the heaviest keys, and works out from what is left how far off any answer can be.

The search may miss a key. That is never silent: the key then stays in the check rows, and widens
the error. docs/reference/guarantees.md has the argument.
"""

import math
from typing import NamedTuple

import numpy as np

from sketches._core.state import add_into
from sketches._counters.beam import Search, candidates
from sketches._counters.search import in_parts
from sketches._counters.signed_rows import SignedRows
from sketches._keys.idset import as_strings
from sketches._shared.arrays import I64, U64, Bools
from sketches._shared.batch import MAX_COUNT, Batch
from sketches._shared.errors import DecodeError
from sketches.hashing._shifted_prefix import ShiftedPrefixHash

_MOST_ROUNDS = 32
_WRONG_KEY_RATE = 2.0**-41


class Ranking(NamedTuple):
    ids: U64
    text: U64
    counts: I64
    """Estimates for the keys that stand out, in no order."""
    left: I64 | None
    """The check rows less those keys, or `None` if the counts are exact."""
    error: int

    def estimates(self, hashing: ShiftedPrefixHash, batch: Batch) -> I64:
        """The count of each key of `batch`: that of the ranking, or else from the check rows."""
        if self.left is None:
            counts = np.zeros(len(batch.ids), np.int64)
        else:
            counts = _medians(hashing, self.left, hashing.spell(batch.ids, batch.text))
        places = _places(self.ids, batch.ids)
        counts[places >= 0] = self.counts[places[places >= 0]]
        return counts


def rank(rows: SignedRows, k: int, failure_rate: float) -> Ranking:
    """Each round takes the keys that stand out away from `rows`, which uncovers lighter ones."""
    hashing = rows.hashing
    wide = Search(marks=hashing.width // 16, beam=2 * hashing.width)
    # For a few keys that hide each other. With few marks, a prefix may miss several rows running.
    deep = Search(marks=max(4, min(64, hashing.width // 256)), beam=2**13, first_row=4)
    spellings, counts = np.empty((0, len(hashing.words)), np.uint64), np.empty(0, np.int64)
    left, search = rows.values[hashing.checks], wide
    for _ in range(_MOST_ROUNDS):
        new = _confirmed(rows, candidates(rows, search))
        new = new[_places(spellings[:, : hashing.id_words], new[:, : hashing.id_words]) < 0]
        if not len(new):
            if search is deep:
                break
            search = deep
            continue
        spellings, counts = np.vstack([spellings, new]), np.append(counts, np.zeros(len(new), int))
        # Later estimates no longer have the other keys' weight in them.
        for _ in range(3):
            change = _medians(hashing, left, spellings)
            if np.abs(counts + change.astype(np.float64)).max() > 2 * MAX_COUNT:
                raise _past_range()
            add_into(rows, Batch(*hashing.read(spellings), change), -1)
            counts += change
        if _kth_size(counts, k) > _largest_left(left, k, failure_rate) or not left.any():
            break
        search = wide
    noise = _noise(left, failure_rate)
    if noise > MAX_COUNT:
        raise _past_range()
    unlisted = -((_kth_size(counts, k) - _largest_left(left, k, failure_rate)) // 2)
    ids, text = hashing.read(spellings[counts != 0])
    error = max(noise, unlisted, int(left.any()))
    return Ranking(ids, text, counts[counts != 0], left.copy(), error)


def _medians(hashing: ShiftedPrefixHash, checks: I64, spellings: U64) -> I64:
    medians = [np.empty(0, np.int64)]
    for part in in_parts(len(spellings), len(checks)):
        buckets = hashing.buckets(spellings[part], checks_only=True)
        signs = hashing.signs(hashing.read(spellings[part])[0], checks_only=True)
        medians.append(_median(np.take_along_axis(checks, buckets, axis=1) * signs))
    return np.concatenate(medians)


def _median(values: I64) -> I64:
    middle: I64 = np.sort(values, axis=0)[len(values) // 2]
    return middle


def _confirmed(rows: SignedRows, spellings: U64) -> U64:
    """Those that do better in the check rows than a key with count zero plausibly could.

    Such a key adds nothing to those rows, and they had no part in choosing it. So it meets a large
    counter of the right sign in each just as often as the rows have such counters.
    """
    hashing = rows.hashing
    sizes = np.sort(_sizes(rows.values[hashing.checks]), axis=None)
    depth = hashing.checks.stop - hashing.checks.start
    ways = np.array([math.comb(depth, hits) for hits in range(depth + 1)], np.float64)
    passed: list[Bools] = [np.empty(0, np.bool_)]
    for part in in_parts(len(spellings), hashing.rows):
        values = np.take_along_axis(rows.values, hashing.buckets(spellings[part]), axis=1)
        values *= hashing.signs(hashing.read(spellings[part])[0])
        guess = _median(values[: hashing.checks.start])
        bar = np.abs(guess) // 2
        hits = (values[hashing.checks] * np.sign(guess) > bar).sum(axis=0)
        large = 1 - np.searchsorted(sizes, bar.view(np.uint64), side="right") / len(sizes)
        chance = ways[hits] * (large / 2) ** hits
        passed.append(chance <= _WRONG_KEY_RATE / _MOST_ROUNDS / len(spellings))
    return spellings[np.concatenate(passed)]


def _noise(left: I64, failure_rate: float) -> int:
    """What the median of any one key's rows stays within: most would have to err on one side."""
    share = _tolerable_share(len(left), len(left) // 2 + 1, failure_rate / 4)
    return _size_above(left, 2 * share)


def _largest_left(left: I64, k: int, failure_rate: float) -> int:
    """A bound on the size of any key that is still in the rows.

    In some rows the others take little from that key's counter, and no counter is above its row's
    largest. The risk is shared among the bounds tried, and the keys that could be that large.
    """
    depth, tops = len(left), np.sort(_sizes(left).max(axis=1))[::-1].tolist()
    risk = failure_rate / (2 * 3 * 4 * k)
    return min(
        int(tops[spared]) + _size_above(left, 2 * _tolerable_share(depth, depth - spared, risk))
        for spared in range(3)
    )


def _tolerable_share(rows: int, bad: int, risk: float) -> float:
    """The chance for each row at which `bad` of them together are still under `risk`."""
    return float((risk / math.comb(rows, bad)) ** (1 / bad))


def _size_above(left: I64, share: float) -> int:
    """A size that at most this share of the counters exceed, with one in each row to spare."""
    place = left.size - 1 - max(0, min(left.size - 1, int(share * left.size) - len(left)))
    return int(np.partition(_sizes(left), place, axis=None)[place])


def _sizes(values: I64) -> U64:
    return np.abs(values).view(np.uint64)


def _kth_size(counts: I64, k: int) -> int:
    return int(np.sort(np.abs(counts))[-k]) if len(counts) >= k else 0


def _places(known: U64, ids: U64) -> I64:
    """The place in `known` of each of `ids`, or -1."""
    if not len(known):
        return np.full(len(ids), -1)
    keys, wanted = as_strings(known), as_strings(ids)
    order = np.argsort(keys)
    places = order.take(np.searchsorted(keys[order], wanted), mode="clip")
    return np.where(keys[places] == wanted, places, -1)


def _past_range() -> DecodeError:
    return DecodeError(
        "the counts are past the range of the counters: they must stay within ±2**60"
    )
