"""Runs the suites, each in a process of its own, and writes their page."""

import argparse
import multiprocessing
import os
import pickle
import platform
import shutil
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path

import sketches
from benchmarks.overview import overview
from benchmarks.report import Report, Section, run_suite, targets_table

SUITES = (
    "sizes",
    "updates",
    "small",
    "guarantees",
    "counting",
    "duplicates",
    "weights",
    "tables",
    "databases",
    "sets",
    "graphs",
    "cluster",
    "convolution",
    "setfunctions",
    "shapley",
    "lowerbounds",
    "compact",
)
PACKAGES = (
    *("numpy", "scipy", "pyarrow", "duckdb", "datasketches", "dask", "pyspark"),
    *("python-flint", "sparse-transform", "shap", "shapiq", "reladiff"),
)
FINISHED = Path("build/finished-suites")


def machine() -> str:
    processor = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        models = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        processor = models[0].partition(":")[2].strip() if models else processor
    packages = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    return (
        f"Measured on {processor}, {os.cpu_count()} cores, {platform.system()}, "
        f"backend `{sketches.backend()}`, Python {platform.python_version()}, {packages}.\n"
    )


def section(name: str, options: argparse.Namespace) -> Section:
    kept = FINISHED / name
    if kept.exists():
        return Section(*pickle.loads(kept.read_bytes()))
    start = time.perf_counter()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        made = pool.submit(run_suite, name, options.output, options.data, options.quick).result()
    print(f"{name}: {time.perf_counter() - start:.0f} s", file=sys.stderr)
    kept.write_bytes(pickle.dumps(made))
    return made


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"default: all of {', '.join(SUITES)}")
    parser.add_argument("--data", type=Path, help="the folder of real data sets")
    parser.add_argument("--output", type=Path, default=Path("build/benchmarks"))
    parser.add_argument("--quick", action="store_true", help="small sizes, to try the suites")
    parser.add_argument("--resume", action="store_true", help="go on with a run that broke off")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(sorted(unknown))}")
    options.output.mkdir(parents=True, exist_ok=True)
    if not options.resume:
        shutil.rmtree(FINISHED, ignore_errors=True)
    FINISHED.mkdir(parents=True, exist_ok=True)
    sections = [section(name, options) for name in options.suites or SUITES]
    report = Report(options.output, data=options.data, quick=options.quick)
    opening = Path(__file__).with_name("introduction.md").read_text("utf-8")
    opening = opening.format(overview=overview(report, sections).strip(), machine=machine().strip())
    page = "\n".join([opening, *(part.markdown for part in sections)])
    (options.output / "benchmarks.md").write_text(page, "utf-8")
    missed = [target for part in sections for target in part.targets if not target.met]
    print(f"Missed:\n\n{targets_table(missed)}" if missed else "Every target was met.")


if __name__ == "__main__":
    main()
