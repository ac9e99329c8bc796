"""Checks a stream that should hold each id of a range exactly once."""

from typing import Any, NamedTuple

import numpy as np

from sketches._cells.found import Found
from sketches._cells.layout import Layout
from sketches._cells.shape import failure_bits, sampler_shape
from sketches._cells.table import CellTable
from sketches._core.access import reading
from sketches._core.options import common_params
from sketches._core.sketch import Sketch
from sketches._core.state import copy_of
from sketches._counters.coverage import Pass, Progress
from sketches._counters.positions import Positions, order_shift
from sketches._counters.residues import MAX_IDS, ResidueCounters, residue_shape
from sketches._counters.shuffled import Shuffled
from sketches._keys.integers import BoundedCodec
from sketches._shared import arguments
from sketches._shared.errors import DecodeError, SketchError


class Audit(NamedTuple):
    """The ids that were not seen exactly once, in rising order.

    Attributes:
        duplicated: Each id that came more than once, and how many times.
        missing: Each id that did not come.
        complete: Whether these are all of them. If not, they are a uniform sample.

    Examples:
        >>> from sketches import DuplicateFinder
        >>> finder = DuplicateFinder(4)
        >>> finder.update([0, 1, 1, 3])
        >>> finder.audit()
        Audit(duplicated={1: 2}, missing=[2], complete=True)
    """

    duplicated: dict[int, int]
    missing: list[int]
    complete: bool


class NegativeCountError(SketchError, ValueError):
    """An id was removed more often than it was added."""


class DuplicateFinder(Sketch, kind="DuplicateFinder"):
    """Finds repeated and missing ids in a stream of integers from `[start, start + n)`.

    Its size grows with the logarithm of `n`, where a bitmap's grows with `n`.

    Args:
        n: How many ids the range has, up to 2**48.
        start: The first id.
        k: The most ids that `audit` lists.
        failure_rate: The most likely that a query may be to raise `DecodeError`, from 0.5 to
            2**-64. It holds if the stream does not depend on the seed.
        seed: Picks the hashes, from 0 to 2**64 - 1.
        tag: Free text, to keep sketches of different things from being merged.

    Raises:
        TypeError, ValueError: An option is not valid, or the tables would take over 2 GiB.

    Examples:
        >>> from sketches import DuplicateFinder
        >>> invoices = DuplicateFinder(100_000, start=1)
        >>> invoices.update(range(1, 100_001))
        >>> invoices.update(4711)
        >>> invoices.find()
        4711
    """

    def __init__(
        self,
        n: int,
        *,
        start: int = 0,
        k: int = 32,
        failure_rate: float = 1e-6,
        seed: int = 0,
        tag: str = "",
    ) -> None:
        n = arguments.integer("n", n, 1, MAX_IDS)
        start = arguments.integer("start", start, -(2**63), 2**64 - n)
        k = arguments.integer("k", k, 1, MAX_IDS)
        params = {"n": n, "start": start, "k": k, **common_params(failure_rate, seed, tag)}
        failure_rate, seed = params["failure_rate"], params["seed"]
        wanted = _wanted(params)
        shape = sampler_shape(wanted, failure_rate / 4, 2 ** (64 - order_shift(n)))
        table = CellTable(Layout(shape, seed, id_words=1, text_limbs=0, ids_are_orders=True))
        positions = Positions(n, start, seed)
        state = Shuffled(table, ResidueCounters(residue_shape(n, failure_rate)), positions)
        super().__init__(params, BoundedCodec(positions.range), state)

    def _copy_of_state(self) -> Shuffled:
        with reading(self) as state:
            copy: Shuffled = copy_of(state)
        return copy

    def find(self, *, progress: Progress | None = None) -> int | None:
        """An id that came at least twice, or `None` once it is verified that none did.

        An answer is promised for a stream longer than `n`, and for one in which at most `k` ids
        are off. Others may raise `DecodeError`. At a rate under `failure_rate` the query raises
        that anyway, or gives a wrong id. `progress` is as for `audit`.

        Raises:
            DecodeError: No duplicate stands out, and none can be ruled out.
            ValueError: An id was removed more often than it was added.
        """
        state = self._copy_of_state()
        for emptied, found in Pass(state.table, self._params["n"], _wanted(self._params), progress):
            if (found.counts > 0).any():
                repeated = found.take(found.counts > 0).first(1)
                return state.positions.of_orders(repeated.orders)[0]
            _refuse_negative(state.positions, found)
            if not emptied:
                break
        else:
            return None
        _refuse_negative_counter(state.counters)
        if state.counters.rules_out_repeats():
            return None
        if (position := state.counters.heavy_position()) is not None:
            return state.positions.at([position])[0]
        if (length := state.counters.total()) > self._params["n"]:
            raise self._unlucky()
        raise DecodeError(
            f"no duplicate stands out, and none can be ruled out: the stream has {length:,} ids "
            f"for a range of {self._params['n']:,}, and more than k={self._params['k']:,} are off. "
            "audit() gives a sample of those, and a larger k gives them all"
        )

    def audit(self, *, progress: Progress | None = None) -> Audit:
        """All ids that were not seen exactly once if there are at most `k`, else `k` of them.

        This may check every id of the range. `progress(done, n)` is called as it goes, and a
        `RuntimeWarning` comes at the start of a check that may take over an hour.

        Raises:
            DecodeError: The seed is unlucky, at a rate under `failure_rate`.
            ValueError: An id was removed more often than it was added.
        """
        k, state, parts = self._params["k"], self._copy_of_state(), []
        for emptied, found in Pass(state.table, self._params["n"], k + 1, progress):
            _refuse_negative(state.positions, found)
            if not emptied:
                raise self._unlucky()
            parts.append(found)
            if sum(part.size for part in parts) > k:
                break
        _refuse_negative_counter(state.counters)
        odd = Found.join(parts)
        sample = odd.first(k)
        counts = sorted(_times_seen(state.positions, sample).items())
        return Audit(
            duplicated={key: count for key, count in counts if count},
            missing=[key for key, count in counts if not count],
            complete=odd.size <= k,
        )

    def _unlucky(self) -> DecodeError:
        return DecodeError(
            "the sketch could not be read. By chance this happens at a rate under "
            f"{self._params['failure_rate']:.3g}, and another seed helps. It also happens when "
            "the stream depends on the seed, as it does after mending the ids of a sampled audit"
        )


def _wanted(params: dict[str, Any]) -> int:
    """How many odd ids the table must give back.

    One more than `k` shows that an audit is a sample. `find` needs a sample large enough to hold a
    duplicate whenever duplicates are too light for the counters to show them.
    """
    return int(min(params["n"], max(params["k"] + 1, 5 * failure_bits(params["failure_rate"]))))


def _times_seen(positions: Positions, found: Found) -> dict[int, int]:
    return dict(zip(positions.of_orders(found.orders), (found.counts + 1).tolist(), strict=True))


def _refuse_negative(positions: Positions, found: Found) -> None:
    if len(negative := np.flatnonzero(found.counts < -1)):
        key, count = min(_times_seen(positions, found.take(negative)).items())
        raise NegativeCountError(
            f"id {key} has the negative count {count}: it was removed more often than added"
        )


def _refuse_negative_counter(counters: ResidueCounters) -> None:
    if counters.shows_negative_count():
        raise NegativeCountError("an id has a negative count: it was removed more often than added")
