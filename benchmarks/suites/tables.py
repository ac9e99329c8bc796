"""`turnstile diff` beside DuckDB, as whole commands."""

import json
import sys
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv, parquet

from benchmarks.measure import Finished, run_command
from benchmarks.report import Report

EDITS = 200
TURNSTILE = [sys.executable, "-m", "turnstile_cli"]
OREGON = ("oregon1_010512.txt", "oregon1_010526.txt")
MEMORY_LIMITS = ("100MB", "150MB", "200MB", "300MB", "500MB")

_DUCKDB = """
import duckdb, sys
old, new, limit, spill = sys.argv[1:]
duckdb.sql("SET threads = 2; SET enable_progress_bar = false; SET preserve_insertion_order = false")
duckdb.execute("SET temp_directory = ?", [spill])
if limit:
    duckdb.execute("SET memory_limit = ?", [limit])
rows = duckdb.sql('''
    SELECT id, email, amount, created, sum(side) FROM (
        SELECT *, -1 AS side FROM '{}' UNION ALL SELECT *, 1 AS side FROM '{}'
    ) GROUP BY ALL HAVING sum(side) <> 0'''.format(old, new)).fetchall()
print(len(rows))
"""


def run(report: Report) -> None:
    report.text("## Table diff")
    with tempfile.TemporaryDirectory() as folder:
        beside_duckdb(report, Path(folder))
        oregon(report, Path(folder))
    seconds = min(run_command([*TURNSTILE, "--help"]).seconds for _ in range(5))
    report.at_most("Seconds until `turnstile --help` has answered", seconds, 0.3)


def beside_duckdb(report: Report, folder: Path) -> None:
    size, repeats = (50_000, 1) if report.quick else (5_000_000, 2)
    report.text(
        f"Two tables of {size:,} rows (an integer id, an e-mail address, an amount and a "
        f"timestamp) differ in the amounts of {EDITS} ids. `turnstile diff OLD NEW --id id` runs "
        "beside a Python program that has DuckDB `GROUP BY` the union of both files on two "
        f"threads. Each is a whole command, start-up included, and the best of {repeats} counts. "
        "Both answers are checked. DuckDB trades memory for time, so it runs with no limit, and "
        f"with the lowest `memory_limit` of {', '.join(MEMORY_LIMITS)} under which it answers by "
        "spilling to disk. Time is compared with its faster run, and memory with its smaller. The "
        "larger files hold each row ten times. JSON Lines has a tenth of the rows."
    )
    tables = make_tables(size)
    lines = []
    for name, suffix in (("CSV", ".csv"), ("Parquet", ".parquet")):
        files = [folder / f"{side}{suffix}" for side in ("old", "new")]
        for table, file in zip(tables, files, strict=True):
            write(table, file, copies=1)
        pairs = [(run_diff(files), run_duckdb(files)) for _ in range(repeats)]
        ours, peer = (min(runs) for runs in zip(*pairs, strict=True))
        memory_limit, frugal = run_duckdb_in_least_memory(files)
        if name == "Parquet":
            summary = folder / "old.sketch"
            run_command([*TURNSTILE, "sketch", str(files[0]), "--id", "id", "-o", str(summary)])
            report.at_most("MB of a saved sketch, `-k 1000`", summary.stat().st_size / 1e6, 2.5)
        for table, file in zip(tables, files, strict=True):
            write(table, file, copies=10)
        larger = run_diff(files)
        for file in files:
            file.unlink()
        for command, rows, done in [
            ("`turnstile diff`", size, ours),
            ("DuckDB", size, peer),
            (f"DuckDB, `memory_limit='{memory_limit}'`", size, frugal),
            ("`turnstile diff`", 10 * size, larger),
        ]:
            lines.append([name, command, rows, done.seconds, done.peak_mib])
        limit = 1.0 if name == "CSV" else 1.5
        seconds, mib = min(peer.seconds, frugal.seconds), min(peer.peak_mib, frugal.peak_mib)
        report.beside(f"Diff two {name} files", "DuckDB", ours.seconds, seconds, "s")
        report.beside(f"Diff two {name} files: memory", "DuckDB", ours.peak_mib, mib, "MiB")
        report.at_most(f"{name}: time over DuckDB's best", ours.seconds / seconds, limit)
        report.at_most(f"{name}: memory over DuckDB's least", ours.peak_mib / mib, 1.0)
        growth = larger.peak_mib / ours.peak_mib
        report.at_most(f"{name}: growth of memory at ten times the rows", growth, 1.25)
    files = [folder / f"{side}.jsonl" for side in ("old", "new")]
    for table, file in zip(make_tables(size // 10), files, strict=True):
        duckdb.from_arrow(table).query("t", f"COPY t TO '{file}' (FORMAT json)")
    ours, peer = run_diff(files), run_duckdb(files)
    report.beside("Diff two JSON Lines files", "DuckDB", ours.seconds, peer.seconds, "s")
    for command, done in [("`turnstile diff`", ours), ("DuckDB", peer)]:
        lines.append(["JSON Lines", command, size // 10, done.seconds, done.peak_mib])
    report.table(["Format", "Command", "Rows a side", "Seconds", "Peak MiB"], lines)


def make_tables(size: int) -> tuple[pa.Table, pa.Table]:
    random = np.random.default_rng(0)
    users = pa.array(random.integers(0, 10**6, size)).cast(pa.string())
    cents = random.integers(0, 10**6, size)
    columns = {
        "id": np.arange(size),
        "email": pc.binary_join_element_wise("user", users, "@example.com", ""),
        "amount": cents / 100,
        "created": (1_700_000_000 + random.integers(0, 3 * 10**7, size)).astype("datetime64[s]"),
    }
    cents[random.choice(size, EDITS, replace=False)] += 1
    return pa.table(columns), pa.table(columns | {"amount": cents / 100})


def write(table: pa.Table, file: Path, copies: int) -> None:
    if file.suffix == ".parquet":
        with parquet.ParquetWriter(file, table.schema) as writer:
            for _ in range(copies):
                writer.write_table(table)
        return
    body = pa.BufferOutputStream()
    csv.write_csv(table, body, csv.WriteOptions(include_header=False, quoting_style="none"))
    with file.open("wb") as out:
        out.write(",".join(table.column_names).encode() + b"\n")
        out.writelines([body.getvalue()] * copies)


def run_diff(files: list[Path]) -> Finished:
    command = [*TURNSTILE, "diff", *map(str, files), "--id", "id", "--format", "json"]
    done = run_command(command, status=1)
    if (found := json.loads(done.output)["differences"]["value"]) != 2 * EDITS:
        raise AssertionError(f"turnstile diff found {found} rows")
    return done


def run_duckdb_in_least_memory(files: list[Path]) -> tuple[str, Finished]:
    for limit in MEMORY_LIMITS[:-1]:
        try:
            return limit, run_duckdb(files, limit)
        except RuntimeError as error:
            if "OutOfMemory" not in str(error):
                raise
    return MEMORY_LIMITS[-1], run_duckdb(files, MEMORY_LIMITS[-1])


def run_duckdb(files: list[Path], memory_limit: str = "") -> Finished:
    spill = files[0].with_name("spill")
    done = run_command([sys.executable, "-c", _DUCKDB, *map(str, [*files, memory_limit, spill])])
    if int(done.output) != 2 * EDITS:
        raise AssertionError(f"DuckDB found {done.output} rows")
    return done


def oregon(report: Report, folder: Path) -> None:
    report.text("### Two snapshots of the Internet")
    if report.data is None:
        report.text("Skipped: this needs the two Oregon files, in the folder given by `--data`.")
        return
    report.text(
        "Peering links between autonomous systems on 12 and 26 May 2001 (Oregon route-views, from "
        "the Stanford SNAP collection). Sketches are made with `-k 4000`. Each answer is compared "
        "with the difference of two Python sets."
    )
    files = [str(report.data / name) for name in OREGON]
    old, new = (
        {tuple(line.split()) for line in Path(file).read_text().splitlines() if line[0] != "#"}
        for file in files
    )
    truth = dict.fromkeys(old - new, -1) | dict.fromkeys(new - old, 1)
    saved = [str(folder / f"{side}.sketch") for side in ("old", "new")]
    change = str(folder / "change.sketch")

    def query_change(k: int) -> tuple[dict[tuple[str, ...], int], dict[str, int]]:
        for file, sketch in zip(files, saved, strict=True):
            run_command([*TURNSTILE, "sketch", file, "-k", str(k), "-o", sketch])
        run_command([*TURNSTILE, "merge", saved[1], "--minus", saved[0], "-o", change])
        result = json.loads(run_command([*TURNSTILE, "query", change, "--format", "json"]).output)
        return {tuple(e["key"]): e["count"] for e in result["entries"]}, result["support"]

    sample, support = query_change(100)
    answers = {"`merge --minus`, then `query`": query_change(4000)[0]}
    for label, sides in {
        "two files": files,
        "a sketch and a file": [saved[0], files[1]],
        "a file and a sketch": [files[0], saved[1]],
        "two sketches": saved,
    }.items():
        done = run_command([*TURNSTILE, "diff", *sides, "--format", "json"], status=1)
        result = json.loads(done.output)
        answers[f"`diff` of {label}"] = {
            tuple(entry["row"]): sign * entry["count"]
            for part, sign in (("removed", -1), ("added", 1))
            for entry in result[part]
        }
    wrong = {label: len(found.items() ^ truth.items()) for label, found in answers.items()}
    report.table(
        ["Command", "Removed", "Added", "Wrong or missed"],
        [
            [
                label,
                sum(c < 0 for c in found.values()),
                sum(c > 0 for c in found.values()),
                wrong[label],
            ]
            for label, found in answers.items()
        ],
    )
    report.text(
        f"With `-k 100`, `query` prints {len(sample)} links and estimates {support['value']:,} "
        f"(95% interval {support['lower']:,} to {support['upper']:,}). The truth is {len(truth):,}."
    )
    errors = sum(wrong.values()) + len(sample.items() - truth.items())
    report.at_most("Oregon: links wrong or missed, in all runs", errors, 0)
