"""Clocks and memory gauges."""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence
from typing import NamedTuple

# A child's peak memory starts at its parent's, so a small process stands between the two.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:])
seconds = time.perf_counter() - start
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(f"\\n{seconds} {peak / (2**20 if sys.platform == 'darwin' else 2**10)}", end="")
sys.exit(status)
"""


class Finished(NamedTuple):
    seconds: float
    peak_mib: float
    output: str


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall-clock time of `repeats` calls, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def best_times(works: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """`best_time` of each, taking turns so that a slow spell of the machine hits all alike."""
    rounds = [[best_time(work, 1) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def traced_bytes(make: Callable[[], object]) -> int:
    """What Python and NumPy hold for the result of `make`, once that has returned."""
    tracemalloc.start()
    result = make()
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    del result
    return used


def run_command(command: Sequence[str], *, status: int = 0) -> Finished:
    """Run a whole command, which must exit with `status`."""
    done = subprocess.run(
        [sys.executable, "-c", _LAUNCHER, *command], capture_output=True, text=True, check=False
    )
    if done.returncode != status:
        raise RuntimeError(f"{command} exited with {done.returncode}:\n{done.stderr}")
    output, _, figures = done.stdout.rpartition("\n")
    seconds, peak_mib = map(float, figures.split())
    return Finished(seconds, peak_mib, output)
