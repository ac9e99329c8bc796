import _thread
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

from sketches import L0Sampler, SparseRecovery, from_bytes
from sketches._cells.table import CellTable
from sketches._shared import backend as _backend
from sketches.extend import reading
from tests.sketches.helpers import filled


def test_threads_lose_no_update_and_see_no_half_of_one(backend):
    sketch, other = SparseRecovery(300), filled(SparseRecovery(300), range(200))
    batch, rounds = np.tile(np.arange(200), 20), 30

    def single_keys():
        for _ in range(rounds * 20):
            sketch.update(-1)

    def batches():
        for _ in range(rounds):
            sketch.update(batch)
            sketch.merge(other)

    def queries():
        for _ in range(rounds):
            for seen in (sketch.recover(), from_bytes(sketch.to_bytes()).recover()):
                assert len({seen.get(key) for key in range(200)}) == 1

    with ThreadPoolExecutor(6) as pool:
        for job in [pool.submit(work) for work in (single_keys, batches, queries) * 2]:
            job.result()
    assert sketch.recover() == {-1: 40 * rounds} | dict.fromkeys(range(200), 42 * rounds)


@pytest.mark.parametrize("size", [3, 200])
def test_a_query_keeps_its_state_while_the_sketch_changes(size, backend):
    sketch = filled(SparseRecovery(300), np.tile(np.arange(size), 30))
    with reading(sketch) as state:
        before = state.dump()
        sketch.update(-1)
        sketch.update(np.tile(np.arange(size), 30), -1)
        sketch += sketch
        assert sketch.recover() == {-1: 2}
        assert state.dump() == before
    sketch.update(np.tile([5], 5000))
    assert sketch.recover() == {-1: 2, 5: 5000}


def test_merging_both_ways_does_not_deadlock():
    a, b = L0Sampler(), L0Sampler()
    threads = [
        threading.Thread(
            target=lambda x, y: [x.merge(y) for _ in range(500)], args=pair, daemon=True
        )
        for pair in ((a, b), (b, a))
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(60)
        assert not thread.is_alive()


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_in_a_long_call_leaves_the_state_before_it(workers, backend):
    sketch = filled(L0Sampler(10), range(5))
    before = sketch.to_bytes()
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.1, _thread.interrupt_main).start()
        sketch.update(np.broadcast_to(7, 10**13), workers=workers)
    assert sketch.to_bytes() == before


@pytest.mark.skipif(_backend.backend() == "numpy", reason="needs a native kernel")
def test_ctrl_c_inside_a_kernel_is_taken_back(monkeypatch):
    sketch = filled(L0Sampler(10), range(10_000))
    sketch.update(-1)
    before, kernels = sketch.copy(), CellTable._add_kernels
    # Neither this step nor a kernel runs bytecode, so the signal is first seen after the change.
    interrupts = [partial(next, map(_thread.interrupt_main, [signal.SIGINT]))]
    monkeypatch.setattr(CellTable, "_add_kernels", lambda *given: interrupts + kernels(*given))
    with pytest.raises(KeyboardInterrupt):
        sketch.update(np.arange(2**16))
    assert sketch == before


@pytest.mark.parametrize("workers", [1, 2])
def test_a_late_refusal_changes_nothing(workers):
    sketch, keys = L0Sampler(10), np.arange(10**6, dtype=np.uint64)
    keys[[700_000, 900_000]] = 2**63
    with pytest.raises(ValueError, match=r"700,?000"):
        sketch.update(keys, workers=workers)
    assert sketch.is_empty()


def test_only_the_calling_thread_reads_an_iterator():
    readers = set()

    def keys():
        for key in range(300_000):
            readers.add(threading.get_ident())
            yield key

    L0Sampler().update(keys(), workers=2)
    assert readers == {threading.get_ident()}
