"""Sizes, speed and failure rates of `SetRecovery` and `Reconciler`, and the remote diff."""

import json
import shlex
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import takewhile
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa

from benchmarks import set_bound
from benchmarks.measure import best_time, best_times, run_command
from benchmarks.report import Report
from benchmarks.suites.tables import EDITS, TURNSTILE, make_tables, write
from benchmarks.suites.updates import SURVIVORS, stream
from sketches import DecodeError, Reconciler, SetRecovery, SparseRecovery
from sketches._shared.arrays import I64
from sketches._shared.set_cells import cells_for

# Stands in for ssh. It keeps what crosses the pipe, and its argument says where.
_RSH = 'tee "$0.up" | {serve} | tee "$0.down"'
_FRAME_HEADER = 24


def run(report: Report) -> None:
    report.text("## Sets and the remote diff")
    sizes(report)
    speed(report)
    failure_rates(report)
    with tempfile.TemporaryDirectory() as folder:
        remote_diff(report, Path(folder))


def difference(size: int) -> tuple[I64, I64]:
    return np.random.default_rng(size).integers(-(2**63), 2**63, size), 1 - np.arange(size) % 2 * 2


def sketched(capacity: int, keys: I64, deltas: I64 | int, **options: float) -> SetRecovery:
    sketch = SetRecovery(capacity, **options)  # type: ignore[arg-type]
    sketch.update(keys, deltas)
    sketch.is_empty()
    return sketch


def reconciled(local: SetRecovery, pieces: Iterator[bytes] | list[bytes], size: int) -> int:
    """The bytes that it took."""
    reconciler, sent = Reconciler(local), 0
    for piece in pieces:
        sent += len(piece)
        if reconciler.feed(piece) is not None:
            break
    if len(reconciler.finish()) != size:
        raise RuntimeError("the reconciler's answer is wrong")
    return sent


def sizes(report: Report) -> None:
    report.text(
        "### Bytes\n\nRandom `int64` keys, half on each side. The file is that of a capacity equal "
        "to the difference, over 100,000 more keys. The stream is that of a capacity of 20,000, "
        "with its headers, until the `Reconciler` has enough."
    )
    rows, shared = [], np.arange(10**5)
    for size, seeds in (0, 1), (1, 100), (10, 200), (100, 300), (1000, 100), (10_000, 10):
        keys, signs = difference(size)
        sent = [
            reconciled(
                sketched(20_000, keys[signs < 0], 1, seed=seed),
                sketched(20_000, keys[signs > 0], 1, seed=seed).stream(),
                size,
            )
            for seed in range(min(seeds, 5) if report.quick else seeds)
        ]
        counted = SparseRecovery(max(size, 1))
        counted.update(shared)
        file = len(sketched(max(size, 1), shared, 1).to_bytes())
        mean = sum(sent) / len(sent)
        rows.append([size, round(mean), size and mean / size, max(sent), file])
        rows[-1].append(len(counted.to_bytes()))
        if size == 0:
            report.at_most("Bytes of the stream for equal sets", mean, 199)
        if size in (100, 1000):
            most = 20 if size == 100 else 14
            report.at_most(f"Mean bytes a key of the stream, {size:,} differ", mean / size, most)
        if size == 1000:
            report.at_most("KB of a full `SetRecovery(1000)`", file / 1000, 16)
    header = ["Keys that differ", "Stream, mean", "a key", "worst", "`SetRecovery` file"]
    report.table([*header, "`SparseRecovery` file"], rows)
    report.text("minisketch and riblt are in [the table above](#where-something-else-is-better).")


def speed(report: Report) -> None:
    keys, deltas = stream(10**5 if report.quick else 4 * 10**6)
    database = duckdb.connect(config={"threads": 1})
    database.register("updates", pa.table({"key": keys, "delta": deltas}))
    database.execute("CREATE TABLE stream AS FROM updates")

    def exact() -> dict[int, int]:
        query = "SELECT key, sum(delta) AS count FROM stream GROUP BY key HAVING count <> 0"
        return dict(database.execute(query).fetchall())

    if sketched(SURVIVORS, keys, deltas).recover() != exact():
        raise RuntimeError("the sketch and DuckDB disagree")
    capacities = 1000, 10**6
    times = best_times([exact, *(partial(sketched, c, keys, deltas) for c in capacities)], 3)
    report.text(
        f"### Time\n\n{len(keys):,} shuffled inserts and deletes on one thread, best of 3. Updates "
        "slow down as the capacity grows, since a key has more cells and those leave the cache."
    )
    names = ["DuckDB `GROUP BY`", *(f"`SetRecovery({c:_})`" for c in capacities)]
    report.table(
        ["Method", "ns an update", "Times DuckDB's speed"],
        [[name, 1e9 * t / len(keys), times[0] / t] for name, t in zip(names, times, strict=True)],
    )
    peer, ours = (1e9 * time / len(keys) for time in times[:2])
    report.beside("Recover 1,000 keys of a set", "DuckDB", ours, peer, "ns")
    report.at_least("Speed of an update at capacity 1,000, over DuckDB's", times[0] / times[1], 1)

    rows = []
    for size in 10**3, 10**4, *(() if report.quick else (10**5, 10**6)):
        remote = sketched(size, *difference(size))
        works = remote.recover, partial(reconciled, remote.empty_like(), [*remote.stream()], size)
        repeats = 2 if size >= 10**5 else 7
        rows.append([size, *(1e6 * best_time(work, repeats) / size for work in works)])
    report.table(["Keys that differ", "`recover`, µs a key", "`Reconciler`, µs a key"], rows)
    growth = max(rows[-1][column] / rows[0][column] for column in (1, 2))
    report.at_most(f"Time to decode a key of {rows[-1][0]:,}, over a key of 1,000", growth, 4)


def failure_rates(report: Report) -> None:
    report.text(
        "### Failure rates\n\nEach sketch is full, and has a seed of its own. A spoiled one also "
        "has twice the keys, or one key with a count of 2 or -3."
    )
    rows, worst, wrong = [], 0.0, 0
    plan = [(1, 4, 100), (2, 4, 2000), (10, 4, 2000), (10, 7, 4000), (100, 7, 2000)]
    plan += [(1000, 4, 500), (10**4, 1, 50), (10**5, 1, 6), (10**6, 1, 2)]
    for capacity, bits, trials in plan[:4] if report.quick else plan:
        keys, signs = difference(2 * capacity)
        seeds = range(trials // 20 if report.quick else trials)
        full = [tried(capacity, bits, seed, keys[:capacity], signs[:capacity]) for seed in seeds]
        spoiled = [
            tried(capacity, bits, seed, keys[: len(counts)], counts)
            for seed in seeds[: len(seeds) // 10]
            for counts in (signs, *(np.append(odd, signs[1:capacity]) for odd in (2, -3)))
        ]
        failed, mistakes = full.count(None), (full + spoiled).count(False)
        rows.append([capacity, f"2^-{bits}", len(full), failed, len(spoiled), mistakes])
        worst, wrong = max(worst, failed / len(full) * 2**bits), wrong + mistakes
    report.table(["Capacity", "`failure_rate`", "Full", "Failed", "Spoiled", "Wrong"], rows)
    report.at_most("Failures over those allowed, at worst", worst, 1)
    report.at_most("Wrong answers", wrong, 0)

    grid = [2, 3, 5, 10, 20, 40, 100, 200, 400, 1000, 3000, 10**4, 10**5, 10**6]
    share = max(set_bound.pairs_share(n, bits) for n in grid for bits in range(1, 65))
    report.at_most("Computed share of any rate that pairs of keys take, at worst", share, 0.25)

    report.text(
        "The default rate is too low for plain trials, so [a simulation](internals/sets.md) "
        "follows the sets that are nearly stuck."
    )
    tails = []
    for capacity in (30,) if report.quick else (30, 300, 1000, 3000):
        tail = set_bound.crowd_tail(capacity, 20, sets=60)
        enough = max(cells for cells, _ in takewhile(lambda step: step[1] > -21, tail))
        tails.append([capacity, enough, cells_for(capacity, 20)])
    report.table(["Keys", "Cells at which stalls fall to 2^-21", "Cells of the table"], tails)
    report.at_most("Those cells over the table's, at worst", max(a / b for _, a, b in tails), 0.99)


def tried(capacity: int, bits: int, seed: int, keys: I64, counts: I64) -> bool | None:
    """Whether the answer is right, or `None` if there is none."""
    try:
        entries = sketched(capacity, keys, counts, failure_rate=2.0**-bits, seed=seed).recover()
    except DecodeError:
        return None
    order = np.argsort(keys)
    return all(map(np.array_equal, entries.to_numpy(), (keys[order], counts[order])))


def remote_diff(report: Report, folder: Path) -> None:
    size = 50_000 if report.quick else 5_000_000
    old, new = make_tables(size)
    write(old, folder / "old.csv", copies=1)
    write(new, folder / "new.parquet", copies=1)
    # Each of these rows has a net count of 3.
    write(pa.concat_tables([new, *[new[:EDITS]] * 3]), folder / "repeats.parquet", copies=1)
    rsh = ["sh", "-c", _RSH.format(serve=shlex.join([*TURNSTILE, "serve"])), str(folder / "pipe")]
    report.text(
        f"### Remote diff\n\n`turnstile diff OLD ssh://host/NEW --id id` on the {size:,} rows of "
        "the [table diff](#table-diff). Both ends run on this machine and share its cores, so the "
        "time shows only the extra work. The output is checked against the local diff's."
    )
    rows, trips = [], []
    for name, first, second in (
        (f"CSV and Parquet, {EDITS} ids changed", "old.csv", "new.parquet"),
        (f"Parquet, {EDITS} rows there three more times", "new.parquet", "repeats.parquet"),
    ):
        command = [*TURNSTILE, "diff", "--id", "id", "--format", "json", str(folder / first)]
        local = run_command([*command, str(folder / second)], status=1)
        far = run_command(
            [*command, f"ssh://host{folder / second}", "--rsh", shlex.join(rsh)], status=1
        )
        if far.output != local.output or not json.loads(far.output)["complete"]:
            raise RuntimeError("the remote diff and the local one disagree")
        up, down = ((folder / f"pipe.{way}").read_bytes() for way in ("up", "down"))
        kilobytes = (len(up) + len(down)) / 1000
        trips.append(requests_in(up))
        rows.append([name, kilobytes, trips[-1], far.seconds, local.seconds])
        report.at_most(f"KB that cross the pipe: {name}", kilobytes, 100)
    report.table(["Tables", "KB, both ways", "Round trips", "Seconds", "Local seconds"], rows)
    report.at_most("Round trips of a remote diff", max(trips), 5)


def requests_in(data: bytes) -> int:
    count, at = 0, data.index(b"\n") + 1
    while at < len(data):
        count, at = count + 1, at + _FRAME_HEADER + int.from_bytes(data[at + 8 : at + 12], "little")
    return count
