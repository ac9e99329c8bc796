"""Rewrites a JSON array as JSON Lines while it streams by, for that format's reader."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from algorithms.tables._sources.text import lines

_MARKS = np.zeros(256, bool)
_MARKS[list(b'"[]{},\r\n')] = True
_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1


def starts_array(start: bytes, *, of_objects: bool) -> bool:
    """`start` may be in any Unicode encoding."""
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    pattern = rb'\s*\[\s*\{\s*("([^"\\\r\n]|\\.)*+"\s*:|\})' if of_objects else rb"\s*\["
    return re.match(pattern, text) is not None


def elements_as_lines(file: str, chunks: Iterable[bytes]) -> Iterator[bytes]:
    chunks, pending, count = iter(chunks), None, 0
    for chunk in chunks:
        if pending is None:
            if not (chunk := chunk.lstrip()):
                continue
            pending, chunk = b"", chunk[1:]
        whole, pending, closed = _cut(pending + chunk)
        count += whole.count(b"\n")
        yield whole
        if closed:
            if pending[:1] != b"]" or pending[1:].strip() or any(map(bytes.strip, chunks)):
                raise ValueError(f"{file} goes on after the end of its JSON array")
            return
        if len(pending) > lines.MAX_ROW_BYTES:
            raise lines.too_long(file, count + 1)
    raise ValueError(f"{file} is cut short: its JSON array has no closing bracket")


def _cut(data: bytes) -> tuple[bytes, bytes, bool]:
    """From the start of an element: whole ones as lines, the rest, and whether the array ended."""
    unescaped = data.replace(b"\\\\", b"__").replace(b'\\"', b"__") if b"\\" in data else data
    codes = np.frombuffer(unescaped, np.uint8)
    places = np.flatnonzero(_MARKS[codes])
    places = places[~np.logical_xor.accumulate(codes[places] == ord('"'))]  # outside strings
    marks = codes[places]
    depths = np.cumsum(_STEPS[marks], dtype=np.int32)
    closed = bool((depths < 0).any())
    ends = places[(marks == ord(",")) & (depths == 0)]
    if closed:
        last = places[np.argmax(depths < 0)]
        ends = np.append(ends[ends < last], last)
    if not len(ends):
        return b"", data, False
    text = np.frombuffer(data, np.uint8).copy()
    text[places[marks <= ord("\r")]] = ord(" ")
    text[ends] = ord("\n")
    stop = int(ends[-1])
    return text[: stop + 1].tobytes().lstrip(), data[stop + (not closed) :], closed
