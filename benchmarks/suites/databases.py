"""`turnstile diff` of two PostgreSQL tables beside reladiff, as whole commands."""

import json
import re
import sys

from benchmarks.measure import Finished, run_command
from benchmarks.report import Report
from benchmarks.servers import POSTGRES_FOLDERS, Postgres, postgres

EDITS = 100
TURNSTILE = [sys.executable, "-m", "turnstile_cli"]
RELADIFF = [sys.executable, "-m", "reladiff"]
QUICKEST = ["-j", "2", "--assume-unique-key", "--skip-sort-results"]

_ORDERS = """
    CREATE UNLOGGED TABLE {name} AS SELECT
        n::int8 AS id,
        'user' || abs(hashint8(n) % 1000000) || '@example.com' AS email,
        (abs(hashint8(n + 1) % 1000000) / 100.0 + {edit})::numeric(12, 2) AS amount,
        timestamp '2024-01-01' + abs(hashint8(n + 2) % 30000000) * interval '1 s' AS created
    FROM generate_series(1, {size}) AS n;
    ALTER TABLE {name} ADD PRIMARY KEY (id);
    VACUUM ANALYZE {name}"""
_LARGER = "CREATE UNLOGGED TABLE larger AS SELECT o.* FROM orders o, generate_series(1, 10)"


def run(report: Report) -> None:
    report.text("## Databases")
    if not POSTGRES_FOLDERS:
        report.text("Skipped: this needs Debian's package `postgresql`.")
        return
    with postgres(POSTGRES_FOLDERS[0], "shared_buffers=512MB", "autovacuum=off") as server:
        beside_reladiff(report, server)


def beside_reladiff(report: Report, old: Postgres) -> None:
    size, repeats = (20_000, 1) if report.quick else (1_000_000, 4)
    edited = {row * (size // EDITS) + 77 for row in range(EDITS)}
    new = old._replace(database="copy")
    old.run("CREATE DATABASE copy")
    edit = f"(n % {size // EDITS} = 77)::int"
    for server, name, change in [(old, "orders", "0"), (new, "orders", edit), (old, "near", edit)]:
        server.run(_ORDERS.format(name=name, size=size, edit=change))
    report.text(
        f"Two tables of {size:,} rows (an id that is the primary key, an e-mail address, a "
        f"`numeric` amount and a timestamp) differ in the amounts of {EDITS} ids, evenly spread. "
        f"They are in two databases of one PostgreSQL {old.run('SHOW server_version').split()[0]} "
        "on this machine, which shares its cores with the command. Each is a whole command, "
        f"start-up included, the best of {repeats} counts, and every answer is checked. Memory is "
        f"the command's, not the server's. reladiff runs with `{' '.join(QUICKEST)}`, and either "
        "compares checksums of ranges of ids, or fetches every row. Time is compared with its "
        "faster run. Its checksums send far fewer bytes, which would count on a slow network. "
        "Where both tables are in one database, it has the server join them instead. The larger "
        "tables hold each row ten times."
    )

    def ours(table: str, other: Postgres = new, other_table: str = "") -> Finished:
        sides = [old.url, other.url, "--table", table, f"--read-new=--table {other_table or table}"]
        done = run_command([*TURNSTILE, "diff", *sides, "--id", "id", "--format", "json"], status=1)
        answer = json.loads(done.output)
        ids = {int(change["new"][0]) for change in answer["changed"]}
        ids |= {int(entry["row"][0]) for entry in answer["added"]}
        if ids != edited or answer["differences"]["value"] != 2 * EDITS:
            raise AssertionError(f"turnstile diff found {answer['differences']}")
        return done

    def reladiff(*arguments: str) -> Finished:
        done = run_command([*RELADIFF, old.url, "orders", *arguments, "-c", "%", *QUICKEST])
        ids = [int(id_) for id_ in re.findall(r"^[-+] (\d+),", done.output, re.M)]
        if sorted(ids) != sorted(2 * [*edited]):
            raise AssertionError(f"reladiff found {len(ids)} rows")
        return done

    def bisecting(factor: int, threshold: int) -> Finished:
        options = f"--bisection-factor={factor}", f"--bisection-threshold={threshold}"
        return reladiff(new.url, "orders", *options)

    rounds = [
        [
            ours("orders"),
            bisecting(500, 4000),
            bisecting(16, 2 * size),
            ours("orders", old, "near"),
            reladiff("near", "--algorithm=joindiff"),
        ]
        for _ in range(repeats)
    ]
    apart, checksums, fetching, together, join = (min(runs) for runs in zip(*rounds, strict=True))
    for server in (old, new):
        server.run(_LARGER)
    larger = ours("larger")
    report.table(
        ["Tables in", "Command", "Rows a side", "Seconds", "Peak MiB"],
        [
            [place, command, rows, done.seconds, done.peak_mib]
            for place, command, rows, done in [
                ("Two databases", "`turnstile diff`", size, apart),
                ("Two databases", "reladiff, checksums of 500 ranges", size, checksums),
                ("Two databases", "reladiff, fetching every row", size, fetching),
                ("Two databases", "`turnstile diff`", 10 * size, larger),
                ("One database", "`turnstile diff`", size, together),
                ("One database", "reladiff, a join in the server", size, join),
            ]
        ],
    )
    best = min(checksums.seconds, fetching.seconds)
    report.at_least("Two databases: reladiff's best time over ours", best / apart.seconds, 3)
    report.at_most("Peak MiB", apart.peak_mib, 400)
    report.at_most("Peak MiB at ten times the rows", larger.peak_mib, 400)
    job = "Diff PostgreSQL tables"
    report.beside(f"{job}, in two databases", "reladiff", apart.seconds, best, "s")
    report.beside(f"{job}, in one database", "reladiff", together.seconds, join.seconds, "s")
