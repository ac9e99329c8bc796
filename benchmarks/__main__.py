"""Runs the suites, each in a process of its own, and writes their page."""

import argparse
import multiprocessing
import os
import platform
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path

import sketches
from benchmarks.report import run_suite

SUITES = (
    "updates",
    "small",
    "guarantees",
    "counting",
    "duplicates",
    "weights",
    "tables",
    "sets",
    "cluster",
    "convolution",
    "setfunctions",
    "lowerbounds",
)
PACKAGES = ("numpy", "pyarrow", "duckdb", "datasketches", "python-flint", "sparse-transform")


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


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"default: all of {', '.join(SUITES)}")
    parser.add_argument("--data", type=Path, help="the folder of real data sets")
    parser.add_argument("--output", type=Path, default=Path("build/benchmarks"))
    parser.add_argument("--quick", action="store_true", help="small sizes, to try the suites")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(sorted(unknown))}")
    options.output.mkdir(parents=True, exist_ok=True)
    sections = [Path(__file__).with_name("introduction.md").read_text("utf-8"), machine()]
    for name in options.suites or SUITES:
        start = time.perf_counter()
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            section = pool.submit(run_suite, name, options.output, options.data, options.quick)
            sections.append(section.result())
        print(f"{name}: {time.perf_counter() - start:.0f} s", file=sys.stderr)
        (options.output / "benchmarks.md").write_text("\n".join(sections), "utf-8")


if __name__ == "__main__":
    main()
