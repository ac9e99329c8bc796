"""The far end of a remote diff: opens one table, and makes the passes that it is asked for."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from typing import IO, Any

import numpy as np
import pyarrow as pa

from algorithms.tables._readout import KEEPS_ROWS
from algorithms.tables._remote import messages
from algorithms.tables._remote.frames import (
    CLIENT_GREETING,
    SERVER_GREETING,
    VERSION,
    Broken,
    Frames,
)
from algorithms.tables._row_counts import add_table
from algorithms.tables._scan import Scan
from algorithms.tables._search import find_rows
from algorithms.tables._sources.part import Location
from algorithms.tables._sources.reader import TableReader, Watcher
from algorithms.tables._sources.registry import locate
from algorithms.tables._table_file import TableFile
from algorithms.tables._types.kinds import kind_labelled
from algorithms.tables.wording import Option, refusal
from sketches import Sketch, from_bytes

_BUSY_SECONDS = 2.0
_MOST_SKETCHES = 8


def serve(requests: IO[bytes], replies: IO[bytes]) -> bool:
    """Answers until `requests` ends. After an error it sends that, stops, and gives `False`."""

    def write(data: bytes) -> None:
        replies.write(data)
        replies.flush()

    frames = Frames(requests.read, write)
    frames.greet(SERVER_GREETING)
    with ExitStack() as resources:
        try:
            if frames.read_greeting(CLIENT_GREETING) != VERSION:
                raise Broken(f"no greeting of version {VERSION} of the protocol")
            _Session(frames, resources).run()
        except Broken as error:
            failure: Exception = OSError(f"turnstile serve was sent {error}")
        except EOFError:
            return True
        except Exception as error:
            failure = error
        frames.send("error", messages.pack_error(failure))
    return False


class _Session(Watcher):
    def __init__(self, frames: Frames, resources: ExitStack) -> None:
        self._frames, self._resources = frames, resources
        self._file: TableFile | None = None
        self._location = Location("", [])
        self._reader: TableReader | None = None
        self._sketches: list[Sketch] = []
        self._held_notes: list[str] | None = None
        self._share: float | None = None
        self._hung_up = False

    def run(self) -> None:
        while True:
            frame = self._frames.receive(messages.MOST_DATA)
            messages.require(frame, "open", *(("fill", "fetch", "search") if self._reader else ()))
            with self._saying_busy():
                try:
                    getattr(self, f"_{frame.kind}")(frame.data, **frame.fields)
                except EOFError as error:  # as gzip reports a file that is cut short
                    raise ValueError(str(error)) from error

    def note(self, text: str) -> None:
        if self._held_notes is None:
            self._frames.send("note", {"text": messages.pack_text(text)})
        else:
            self._held_notes.append(text)

    def progress(self, name: str, share: float | None) -> None:
        self._share = None if share is None else float(share)
        if self._hung_up:
            raise BrokenPipeError

    @contextmanager
    def _saying_busy(self) -> Iterator[None]:
        """That tells a long pass from a lost connection, at both ends."""
        done = threading.Event()

        def repeat() -> None:
            try:
                while not done.wait(_BUSY_SECONDS):
                    self._frames.send("busy", {"share": self._share})
            except OSError:
                self._hung_up = True

        thread = threading.Thread(target=repeat, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def _open(self, _: bytes, path: str, options: dict[str, Any], expected: list[str]) -> None:
        file = _table_file(path, options)
        if self._file is None:
            self._file, self._location = file, locate(file, self._resources, repeat=True)
        elif file != self._file:
            raise Broken("a second table")
        name, content = self._location
        if isinstance(content, Sketch):
            if len(data := content.to_bytes()) > messages.MOST_DATA:
                raise ValueError(f"{name} is too large a sketch to send: copy it instead")
            self._frames.send("sketch", {}, data)
            return
        reader = self._reader = TableReader(
            name, content, file, set(expected), self._resources, self
        )
        self._held_notes = []
        reader.announce()
        notes, self._held_notes = self._held_notes, None
        outline = {
            "named": bool(reader.named),
            "delimited": bool(reader.delimited),
            "guesses_types": bool(reader.guesses_types),
            "dropped": [
                [line, cells, messages.pack_text(remedy), *map(bool, flags)]
                for line, cells, remedy, *flags in reader.dropped
            ],
            "notes": list(map(messages.pack_text, notes)),
        }
        self._frames.send("table", outline, pa.schema(reader.types).serialize().to_pybytes())

    def _fill(self, _: bytes, scan: dict[str, Any], sketches: list[bytes]) -> None:
        if not 1 <= len(sketches) <= _MOST_SKETCHES:
            raise Broken(f"{len(sketches):,} sketches to fill")
        self._sketches = list(map(_empty_sketch, sketches))
        self._frames.send("filled", add_table(self._sketches, self._scan(scan), 1)._asdict())

    def _fetch(self, _: bytes, index: int) -> None:
        if not 0 <= index < len(self._sketches):
            raise Broken("the number of no sketch")
        self._frames.send("sketch", {}, self._sketches[index].to_bytes())

    def _search(self, data: bytes, scan: dict[str, Any], sketch: bytes) -> None:
        like = _empty_sketch(sketch)
        if not data or len(data) % 16 or like.params["key_type"] != "hashed":
            raise Broken("malformed digests")
        ids = np.frombuffer(data, "<u8").astype(np.uint64).reshape(-1, 2)
        found = find_rows(like, ids, self._scan(scan))
        for batch in messages.pack_rows(found.values()):
            self._frames.send("rows", {"last": False}, batch)
        self._frames.send("rows", {"last": True})

    def _scan(self, plan: dict[str, Any]) -> Scan:
        reader, names, columns = self._reader, plan["names"], plan["columns"]
        assert reader is not None
        if not (
            len(reader.columns) == len(names) == len(set(names))
            and 0 < len(columns) == len(set(columns) & set(names))
            and len(plan["labels"]) in (0, len(columns))
        ):
            raise Broken("columns that the table does not have")
        reader.rename(names)
        return Scan(
            reader,
            columns,
            {name: kind_labelled(label) for name, label in plan["kinds"].items()},
            whole=plan["whole"],
            exact=plan["exact"],
            labels=plan["labels"],
        )


def _table_file(path: str, options: dict[str, Any]) -> TableFile:
    """A path starts with a slash, so it is never a URL or standard input."""
    if not path.startswith("/"):
        raise Broken("a path that does not start with /")
    for name in options.keys() - {field.name for field in fields(TableFile) if field.kw_only}:
        raise refusal("its turnstile is too old for ", Option(name), ". Upgrade it there")
    return TableFile(os.path.expanduser(path[1:]) if path.startswith("/~/") else path, **options)


def _empty_sketch(data: bytes) -> Sketch:
    sketch = from_bytes(data)
    if not isinstance(sketch, KEEPS_ROWS):
        raise Broken("a sketch that keeps no rows")
    return sketch.empty_like()
