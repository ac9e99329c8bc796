"""Text in any encoding, as blocks of whole lines of UTF-8."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from algorithms.tables._sources.streams import Stream
from algorithms.tables.wording import Option, refusal

BLOCK_BYTES = 2 * 2**20
MAX_ROW_BYTES = 16 * 2**20

LINE = re.compile(rb"[^\r\n]*+(?:\r\n?|\n|\Z)")

_MARKS = {  # UTF-32's first, since one of them starts like UTF-16's
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xf4][\x80-\xbf]{2}")
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]")


class Block(NamedTuple):
    data: bytes
    line: int
    """The number of its first line in the file, from 1."""

    def after(self, offset: int) -> "Block":
        return Block(self.data[offset:], self.line + count_lines(self.data[:offset]))


class Text(NamedTuple):
    head: Block
    """The start, which is long enough to tell the layout from."""
    rest: Iterator[Block]
    encoding: str
    """In words."""

    def require_blank(self, file: str) -> None:
        """For a head that holds no row: the file is empty only if the rest holds none either."""
        if any(block.data.strip() for block in self.rest):
            raise refusal(
                f"{file} has no row near its start. Skip to it with ", Option("skip_lines")
            )


def read_text(
    stream: Stream,
    encoding: str | None,
    skip_lines: int,
    rewrite: Callable[[Iterator[bytes]], Iterator[bytes]] = iter,
) -> Text:
    """`rewrite` may change the chunks of UTF-8 before they are cut into lines."""
    start = stream.peek(BLOCK_BYTES)
    remark, guessed = "", False
    if mark := next((mark for mark in _MARKS if start.startswith(mark)), None):
        encoding = _MARKS[stream.read(len(mark))]
    elif encoding is None:
        encoding, guessed = _guess_encoding(start), True
    elif not encoding.startswith("utf") and not start.isascii() and _is_utf8(start):
        remark = " (though it looks like UTF-8)"
    if encoding in ("utf-16", "utf-32"):
        encoding += "-be" if start.startswith(b"\0") else "-le"
    chunks = stream.chunks(BLOCK_BYTES)
    if encoding != "utf-8":
        chunks = _transcode(stream.name, chunks, encoding, guessed=guessed)
    blocks = _skip(_whole_lines(stream.name, rewrite(chunks)), skip_lines)
    nothing = Block(b"", 1)
    first, second = next(blocks, nothing), nothing if stream.live else next(blocks, nothing)
    label = "Windows-1252" if encoding == "cp1252" else encoding.upper()
    return Text(Block(first.data + second.data, first.line), blocks, label + remark)


def count_lines(data: bytes) -> int:
    """The number of line ends: LF, CRLF or CR."""
    codes = np.frombuffer(data, np.uint8)
    feeds = codes == ord("\n")
    count = np.count_nonzero(feeds)
    if b"\r" in data:
        count += np.count_nonzero((codes[:-1] == ord("\r")) & ~feeds[1:]) + data.endswith(b"\r")
    return int(count)


def decode(file: str, block: Block) -> str:
    try:
        return block.data.decode()
    except UnicodeDecodeError as error:
        line = block.after(error.start).line
        raise _not_encoded(file, line, block.data[error.start], "utf-8") from None


def too_long(file: str, line: int) -> ValueError:
    return ValueError(
        f"{file}, line {line}: the row is longer than {MAX_ROW_BYTES // 2**20} MiB, which is the "
        "limit. Check that the file is a table, and that every quote is closed"
    )


def _guess_encoding(start: bytes) -> str:
    """Windows-1252 only for what looks Western. Other code pages fail as UTF-8, with advice."""
    even, odd = start[0:4096:2].count(0), start[1:4096:2].count(0)
    if abs(even - odd) > max(1, min(len(start), 4096) // 4):
        return "utf-16-be" if even > odd else "utf-16-le"
    if _is_utf8(start) or _UTF8_LETTER.search(start) or _NOT_WESTERN.search(start):
        return "utf-8"
    return "cp1252"


def _is_utf8(start: bytes) -> bool:
    try:
        return start.isascii() or bool(codecs.utf_8_decode(start, "strict", False)[1])
    except UnicodeDecodeError:
        return False


def _not_encoded(file: str, line: int, byte: int, encoding: str) -> ValueError:
    return refusal(
        f"{file}, line {line}: the byte 0x{byte:02X} is not valid {encoding.upper()}. "
        "Give the file's encoding with ",
        Option("encoding"),
        ", such as cp1252 for Western Windows",
    )


def _transcode(
    file: str, chunks: Iterable[bytes], encoding: str, *, guessed: bool
) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    try:
        for chunk in chunks:
            if guessed and encoding == "cp1252" and (found := _find_utf8(chunk)):
                raise refusal(
                    f"{file}, line {line + count_lines(chunk[: found.start()])}: this line looks "
                    "like UTF-8, and earlier ones like Windows-1252. Save the file in one "
                    "encoding, or give it with ",
                    Option("encoding"),
                )
            data = decoder.decode(chunk).encode()
            line += count_lines(data) - data.endswith(b"\r")  # its LF may come next
            yield data
        yield decoder.decode(b"", final=True).encode()
    except UnicodeDecodeError as error:
        line += count_lines(error.object[: error.start].decode(encoding, "replace").encode())
        raise _not_encoded(file, line, error.object[error.start], encoding) from None


def _find_utf8(chunk: bytes) -> re.Match[bytes] | None:
    continued = (np.frombuffer(chunk, np.uint8) >> 6 == 2).any()  # spares most of the searches
    return _UTF8_LETTER.search(chunk) if continued else None


def _whole_lines(file: str, chunks: Iterable[bytes]) -> Iterator[Block]:
    pending, line = b"", 1
    for chunk in chunks:
        end = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
        if len(pending) + len(chunk) > MAX_ROW_BYTES:
            first = LINE.match(chunk)
            if first and len(pending) + first.end() > MAX_ROW_BYTES:
                raise too_long(file, line)
        if not end:
            pending += chunk
            continue
        data = b"".join([pending, memoryview(chunk)[:end]])
        if b"\0" in data and (b"\0\n\0" in data or b"\r\0\n" in data):
            line += count_lines(data[: data.find(0)])
            raise refusal(
                f"{file}, line {line}: from here on the text looks "
                "like UTF-16. Save the file in one encoding, or give it with ",
                Option("encoding"),
            )
        yield Block(_without_marks(data), line)
        pending, line = chunk[end:], line + count_lines(data)
    if pending := pending.removesuffix(b"\x1a"):  # the end-of-file mark of DOS
        yield Block(_without_marks(pending), line)


def _without_marks(data: bytes) -> bytes:
    """Files that were joined leave their byte-order marks at the starts of lines."""
    if b"\xef" not in data:
        return data
    return data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")


def _skip(blocks: Iterator[Block], count: int) -> Iterator[Block]:
    for block in blocks:
        if block.line <= count:
            lines = block.data.splitlines(keepends=True)[count + 1 - block.line :]
            block = Block(b"".join(lines), count + 1)
        if block.data:
            yield block
