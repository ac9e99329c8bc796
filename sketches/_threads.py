"""Spreads calls over threads, in bounded memory."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def map_in_order(
    function: Callable[[_Item], _Result], items: Iterable[_Item], threads: int, *, ahead: int
) -> Generator[_Result, None, None]:
    """The result for each item, with at most `ahead` more items taken than results given.

    Only the calling thread reads `items`, as a user's iterator may be tied to it. Of several
    errors, that of the earliest item is raised. Ctrl-C waits only for the calls under way.
    """
    pending: deque[Future[_Result]] = deque()
    pool = ThreadPoolExecutor(threads)

    def submitted() -> Iterator[Future[_Result]]:
        try:
            for item in items:
                yield pool.submit(function, item)
        except Exception as error:
            failed: Future[_Result] = Future()
            failed.set_exception(error)
            yield failed

    try:
        for future in submitted():
            pending.append(future)
            if len(pending) > ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
