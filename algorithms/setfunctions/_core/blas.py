"""Keeps BLAS on one thread while we compute, and leaves it alone while the oracle does.

Our matrices are small, and NumPy and SciPy each bring a pool of threads that wait by spinning. Used
in turns, the two pools take several times as long as one thread.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_holders = 0
"""The limit is the whole process's, so the first thread in sets it and the last out lifts it."""
_limiter: Any = None


@cache
def _libraries() -> Any:
    return ThreadpoolController()


def _hold(change: int) -> None:
    global _holders, _limiter
    with _lock:
        _holders += change
        if _holders > 0 and _limiter is None:
            _limiter = _libraries().limit(limits=1, user_api="blas")
        elif _holders <= 0 and _limiter is not None:
            _limiter.restore_original_limits()
            _limiter = None


@contextmanager
def one_thread(hold: int = 1) -> Iterator[None]:
    """With `hold=-1`, gives the threads back for a while instead."""
    _hold(hold)
    try:
        yield
    finally:
        _hold(-hold)
