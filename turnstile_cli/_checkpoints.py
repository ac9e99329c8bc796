"""Saves a sketch while its rows still come: at an interval, and when the process is told to end."""

import signal
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from types import FrameType
from typing import Self

import typer

from algorithms.tables.reading import Rows, Scan, Stopped
from algorithms.tables.wording import plural
from sketches import Sketch
from turnstile_cli._output import say

_LAST_SECONDS = 1.0  # for the rows that were read before a signal came


class Checkpoints:
    """Within its block, SIGTERM and Ctrl-C set `stop`. A second signal ends the process."""

    def __init__(self, seconds: float, output: str) -> None:
        if not 0 < seconds < threading.TIMEOUT_MAX:
            raise ValueError(f"--checkpoint takes a number of seconds above 0, not {seconds:g}")
        if output == "-":
            raise ValueError("--checkpoint writes the sketch again and again: give -o a file")
        self.stop = threading.Event()
        self.signal = 0
        self._seconds, self._output = seconds, output
        self._deadline = float("inf")
        self._handlers = ExitStack()
        self._rows = 0
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        for number in (signal.SIGTERM, signal.SIGINT):
            self._handlers.callback(signal.signal, number, signal.signal(number, self._on_signal))
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self._handlers.close()
        if error_type is Stopped:
            say(f"Stopped before the first row: {self._output} was not written.")
            raise typer.Exit(128 + self.signal)

    def add_rows(self, sketch: Sketch, scan: Scan, add: Callable[[Rows], int]) -> int:
        """Gives the number of rows. Those in a checkpoint are always the first of the input."""
        done = threading.Event()
        saver = threading.Thread(target=self._keep_saving, args=(sketch, done))
        saver.start()
        try:
            with suppress(Stopped), closing(scan.in_turn()) as batches:
                for rows in batches:
                    with self._lock:
                        self._rows += add(rows)
                    if time.monotonic() > self._deadline:
                        break
        finally:
            done.set()
            saver.join()
        return self._rows

    def _on_signal(self, number: int, _: FrameType | None) -> None:
        self._handlers.close()
        self.signal, self._deadline = number, time.monotonic() + _LAST_SECONDS
        self.stop.set()

    def _keep_saving(self, sketch: Sketch, done: threading.Event) -> None:
        saved = None
        while not done.wait(self._seconds):
            with self._lock:
                if self._rows == saved:
                    continue
                copy, rows = sketch.copy(), self._rows
            try:
                copy.save(self._output)
            except OSError as error:  # the pipe's rows cannot be read again, so go on
                say(f"Warning: no checkpoint could be written to {self._output}: {error}")
            else:
                saved = rows
                say(f"Checkpoint: {self._output} holds {plural(rows, 'row')}.")
