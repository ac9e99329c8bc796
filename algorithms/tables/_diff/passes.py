"""The passes over a plan's tables. Each is made where its table is, and remote ones start first."""

from collections.abc import Mapping, Sequence

from algorithms.tables._diff.empty_rows import settle_empty_rows
from algorithms.tables._diff.plan import Plan
from algorithms.tables._remote.client import RemoteReader
from algorithms.tables._row_counts import add_table
from algorithms.tables._search import Fields, find_rows
from algorithms.tables._sources.reader import Watcher
from sketches import Sketch
from sketches._shared.arrays import U64


def remote_readers(plan: Plan) -> dict[int, RemoteReader]:
    return {sign: s.reader for sign, s in plan.scans.items() if isinstance(s.reader, RemoteReader)}


def fill(sketches: Sequence[Sketch], plan: Plan, watcher: Watcher) -> int:
    """Subtract the old table from each sketch and add the new, and give the larger's size.

    The sketches have the same options about keys. A remote table's share stays where it is, until
    `complete` asks for it.
    """
    remote = remote_readers(plan)
    waiting = {sign: far.start_filling(plan.scans[sign], sketches) for sign, far in remote.items()}
    counts = {
        sign: add_table(sketches, scan, sign)
        for sign, scan in plan.scans.items()
        if sign not in remote
    }
    counts |= {sign: finish() for sign, finish in waiting.items()}
    settle_empty_rows(sketches, counts, plan, watcher)
    return max((counted.rows for counted in counts.values()), default=0)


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
