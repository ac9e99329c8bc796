"""Calls from a signal handler, or in a forked child, while an update runs."""

import os
import signal
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

from sketches import (
    CompactSampler,
    DistinctCounter,
    DuplicateFinder,
    HeavyHitters,
    L0Sampler,
    LpSampler,
    SetRecovery,
    SparseRecovery,
    from_bytes,
)
from tests.sketches.helpers import filled
from tests.sketches.test_extend import CountMin

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs timers and fork")

KEYS = np.arange(40)
MAKERS = [
    lambda: SparseRecovery(50),
    lambda: L0Sampler(50, max_support=1000),
    lambda: LpSampler(1),
    lambda: DuplicateFinder(100),
    lambda: DistinctCounter(error=0.1),
    lambda: HeavyHitters(5),
    lambda: SetRecovery(50),
    lambda: CompactSampler(2**20),
    lambda: CountMin(64),
]
every_class = pytest.mark.parametrize("make", MAKERS, ids=lambda make: type(make()).__name__)


def churn(sketch, workers=1):
    """Calls of every size, each of which raises or lowers all of `KEYS` alike, and ends at 0."""
    unit = filled(sketch.empty_like(), np.tile(KEYS, 1000))
    for repeats in 0, 10, 500:
        deltas = np.repeat([1] + [2, -2] * repeats, len(KEYS))
        sketch.update(np.resize(KEYS, len(deltas)), deltas, workers=workers)
        sketch.update(KEYS, -1)
    sketch += unit
    sketch -= unit


def whole_states(make):
    return {filled(make(), KEYS, count).to_bytes() for count in (0, 1, 1000)}


@contextmanager
def ticking(handler):
    """Calls `handler` again soon after each time that it returns."""

    def tick(*_):
        handler()
        signal.setitimer(signal.ITIMER_REAL, 0.0003)

    before = signal.signal(signal.SIGALRM, tick)
    signal.setitimer(signal.ITIMER_REAL, 0.0003)
    try:
        yield
    finally:
        signal.signal(signal.SIGALRM, signal.SIG_IGN)
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


@every_class
def test_a_handler_reads_the_state_before_or_after_a_call(make, backend):
    sketch, seen = make(), []
    with ticking(lambda: seen.append(sketch.to_bytes() if len(seen) < 60 else seen[0])):
        while len(seen) < 40:
            churn(sketch)
    assert set(seen) <= whole_states(make)
    assert sketch.is_empty()


@every_class
def test_a_handler_may_make_any_call_and_none_is_lost(make, backend, tmp_path):
    sketch, calls = make(), []
    one = filled(make(), np.tile([50], 3000))

    def handler():
        if len(calls) < 12:
            calls.append(1)
            sketch.update(50)
            sketch.update(np.tile([50], 3000), -1, workers=2)
            sketch.merge(one)
            sketch.save(tmp_path / "checkpoint.sketch")
            assert (sketch - sketch.copy()).is_empty()

    with ticking(handler):
        while len(calls) < 12:
            churn(sketch, workers=2)
    assert sketch == filled(make(), 50, 12)


@every_class
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_finds_a_whole_state(make, backend):
    sketch, whole, stop = make(), whole_states(make), threading.Event()

    def work():
        while not stop.is_set():
            churn(sketch)

    thread = threading.Thread(target=work)
    thread.start()
    try:
        for _ in range(4):
            time.sleep(0.003)
            if (child := os.fork()) == 0:
                status = 1
                try:
                    signal.signal(signal.SIGALRM, signal.SIG_DFL)
                    signal.alarm(60)
                    data = sketch.to_bytes()
                    sketch.update(np.tile(KEYS, 1000))
                    added = sketch - from_bytes(data) == filled(make(), KEYS, 1000)
                    status = 0 if added and data in whole else 2
                finally:
                    os._exit(status)
            assert os.waitpid(child, 0)[1] == 0
    finally:
        stop.set()
        thread.join()
    assert sketch.is_empty()
