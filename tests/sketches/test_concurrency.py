import _thread
import itertools
import operator
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from sketches import L0Sampler, SparseRecovery, from_bytes
from sketches._shared import backend as _backend
from sketches._shared.batch import Batch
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


def test_a_one_key_call_waits_for_the_lock():
    sketch = filled(SparseRecovery(1), 5, 0)
    thread = threading.Thread(target=sketch.update, args=[5])
    with sketch._lock:
        thread.start()
        thread.join(0.1)
        assert sketch._state.is_empty()
    thread.join()
    assert sketch.recover() == {5: 1}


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
def test_ctrl_c_inside_a_kernel_is_taken_back():
    table = L0Sampler(10)._state
    ids = np.arange(2**16, dtype=np.uint64)[:, None]
    batch = Batch(ids, np.empty((len(ids), 0), np.uint64), np.ones(1, np.int64))
    # `starmap` runs no bytecode between the calls, so the kernel is the first to see the signal.
    calls = [(_thread.interrupt_main,), (table.kernels.add, *batch, _backend.backend() == "avx2")]
    with pytest.raises(KeyboardInterrupt):
        list(itertools.starmap(operator.call, calls))
    assert table.is_empty()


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
