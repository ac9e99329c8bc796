"""Shows on standard error what the reader assumes and, on a terminal, how far it has come."""

import sys
import time
from typing import TYPE_CHECKING, Self

from algorithms.tables.reading import Watcher
from turnstile_cli._output import say

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS = 0.3


class Display(Watcher):
    """The bar appears once the work has taken a moment, and is gone when the block ends."""

    def __init__(self) -> None:
        self.has_doubts = False
        self._bar: Progress | None = None
        self._started = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._clear()

    def note(self, text: str) -> None:
        self._clear()
        say(text)

    def doubt(self, text: str) -> None:
        self.has_doubts = True
        self.note(text)

    def progress(self, name: str, share: float | None) -> None:
        if self._bar is None:
            if not sys.stderr.isatty() or time.monotonic() - self._started < _QUIET_SECONDS:
                return
            self._bar = _start_bar()
        task = self._bar.tasks[0]
        label = "".join(filter(str.isprintable, name))[-40:]
        if share is not None and share < task.completed:
            self._bar.reset(task.id)
        task.total = None if share is None else 1
        self._bar.update(task.id, description=label, completed=share or 0)

    def _clear(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


def _start_bar() -> "Progress":
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    bar.add_task("")
    bar.start()
    return bar
