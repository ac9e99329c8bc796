"""The passes over a plan's tables. Each is made where its table is, and remote ones start first."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Event

from algorithms.tables._diff.empty_rows import settle_empty_rows
from algorithms.tables._diff.plan import Plan
from algorithms.tables._remote.client import RemoteReader
from algorithms.tables._row_counts import RowCounts, add_table
from algorithms.tables._scan import Scan
from algorithms.tables._search import Fields, find_rows
from algorithms.tables._sources.reader import Watcher
from sketches import Sketch
from sketches._shared.arrays import U64

_MOST_BYTES_SIDE_BY_SIDE = 32 * 2**20  # each thread of each side fills a copy of the sketches


def remote_readers(plan: Plan) -> dict[int, RemoteReader]:
    return {sign: s.reader for sign, s in plan.scans.items() if isinstance(s.reader, RemoteReader)}


def fill(sketches: Sequence[Sketch], plan: Plan, watcher: Watcher) -> int:
    """Subtract the old table from each sketch and add the new, and give the larger's size.

    The sketches have the same options about keys. A remote table's share stays where it is, until
    `complete` asks for it.
    """
    remote = remote_readers(plan)
    waiting = {sign: far.start_filling(plan.scans[sign], sketches) for sign, far in remote.items()}
    counts = _add_local(sketches, {s: scan for s, scan in plan.scans.items() if s not in remote})
    counts |= {sign: finish() for sign, finish in waiting.items()}
    settle_empty_rows(sketches, counts, plan, watcher)
    return max((counted.rows for counted in counts.values()), default=0)


def _add_local(sketches: Sequence[Sketch], scans: Mapping[int, Scan]) -> dict[int, RowCounts]:
    """Two servers are read side by side, as one connection cannot keep the cores busy."""
    if (
        sum(scan.reader.is_served for scan in scans.values()) < 2
        or sum(sketch.nbytes for sketch in sketches) > _MOST_BYTES_SIDE_BY_SIDE
    ):
        return {sign: add_table(sketches, scan, sign) for sign, scan in scans.items()}
    given_up = Event()
    with ThreadPoolExecutor(1) as pool:
        try:
            new = pool.submit(add_table, sketches, scans[1]._replace(given_up=given_up), 1)
            return {-1: add_table(sketches, scans[-1], -1), 1: new.result()}
        finally:
            given_up.set()


def complete(sketches: Sequence[Sketch], index: int, plan: Plan) -> None:
    """Bring in the remote share of one of the sketches of the last `fill`."""
    for sign, reader in remote_readers(plan).items():
        share = reader.fetch(index, sketches[index])
        sketches[index].merge(share if sign > 0 else -share)


def search(like: Sketch, wanted: Mapping[int, U64], plan: Plan) -> dict[int, dict[int, Fields]]:
    """For each sign, the rows of that side that have the wanted ids, by digest."""
    waiting = {
        sign: reader.start_search(like, wanted[sign], plan.scans[sign])
        for sign, reader in remote_readers(plan).items()
        if sign in wanted
    }
    found = {
        sign: find_rows(like, ids, plan.scans[sign])
        for sign, ids in wanted.items()
        if sign not in waiting
    }
    return found | {sign: finish() for sign, finish in waiting.items()}
