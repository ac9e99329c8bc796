"""Spreads calls over threads, in bounded memory."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_this_thread = threading.local()


def map_in_order(
    function: Callable[[_Item], _Result], items: Iterable[_Item], threads: int, *, ahead: int
) -> Generator[_Result, None, None]:
    """The result for each item, with at most `ahead` more items taken than results given.

    The caller is one of the `threads`, and the only one that reads `items`, as a user's iterator
    may be tied to it. Of several errors, that of the earliest item is raised. Ctrl-C waits only for
    the calls under way.
    """
    if threads == 1 or getattr(_this_thread, "is_submitting", False):
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads - 1)
    pending: deque[tuple[Future[_Result], Callable[[], _Result]]] = deque()

    def oldest() -> _Result:
        # Sleeping and waking cost more than a short call, so take over work instead of waiting.
        for place in range(len(pending)):
            future, call = pending[place]
            if pending[0][0].done():
                break
            if future.cancel():
                pending[place] = _settled(call), call
        return pending.popleft()[0].result()

    try:
        source, failure = iter(items), None
        while True:
            try:
                call = partial(function, next(source))
            except StopIteration:
                break
            except Exception as error:
                failure = error
                break
            pending.append((_submit(pool, call), call))
            if len(pending) > ahead:
                yield oldest()
        while pending:
            yield oldest()
        if failure is not None:
            raise failure
    finally:
        pool.shutdown(cancel_futures=True)


def _submit(pool: ThreadPoolExecutor, call: Callable[[], _Result]) -> Future[_Result]:
    """All pools share a lock here, so a signal handler that interrupts this must use none."""
    _this_thread.is_submitting = True
    try:
        return pool.submit(call)
    finally:
        _this_thread.is_submitting = False


def _settled(call: Callable[[], _Result]) -> Future[_Result]:
    future: Future[_Result] = Future()
    try:
        future.set_result(call())
    except Exception as error:
        future.set_exception(error)
    return future
