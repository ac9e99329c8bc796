"""Messages over two pipes: each is checked, numbered, and bounded before it is read."""

import struct
import threading
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import msgpack
import xxhash

VERSION = 1
CLIENT_GREETING, SERVER_GREETING = b"turnstile-diff ", b"turnstile-serve "
"""Each end starts with its own, then the version and a line feed."""

MOST_FIELD_BYTES = 2**21

_SIZES = struct.Struct("<IIIQ")  # of the fields, of the data, of both as sent; and their checksum
_SEAL = struct.Struct("<I")


class Broken(Exception):
    """What came is not what the protocol allows. The text says how, as in "a damaged message"."""


class Frame(NamedTuple):
    kind: str
    fields: dict[str, Any]
    data: bytes


class Frames:
    """Any thread may send. One at a time may receive."""

    def __init__(self, read: Callable[[int], bytes], write: Callable[[bytes], None]) -> None:
        """`read` gives from one byte to as many as asked for, or none at the end."""
        self._read, self._write = read, write
        self._sent = self._received = 0
        self._sending = threading.Lock()

    def greet(self, greeting: bytes) -> None:
        self._write(b"%s%d\n" % (greeting, VERSION))

    def read_greeting(self, greeting: bytes) -> int | bytes:
        """The other end's version, or the first bytes of what it said instead."""
        said = b""
        while len(said) < len(greeting) + 10 and (byte := self._read(1)):
            said += byte
            if not greeting.startswith(said[: len(greeting)]):
                return said
            if byte == b"\n":
                version = said[len(greeting) : -1]
                return int(version) if version.isdigit() else said
        if not said:
            raise EOFError
        return said

    def send(self, kind: str, fields: dict[str, Any], data: bytes = b"") -> None:
        # A path's bytes that are not UTF-8 are lone surrogates in Python.
        packed = msgpack.packb([kind, fields], unicode_errors="surrogatepass")
        if len(packed) > MOST_FIELD_BYTES:
            raise ValueError(
                f"the names and options of a remote table may take {MOST_FIELD_BYTES:,} bytes, "
                f"not {len(packed):,}"
            )
        body = zlib.compress(packed + data, 1)
        sizes = _SIZES.pack(len(packed), len(data), len(body), xxhash.xxh3_64_intdigest(body))
        with self._sending:
            self._write(sizes + _seal(sizes, self._sent) + body)
            self._sent += 1

    def receive(self, most_data: int) -> Frame:
        """Raises `EOFError` if the pipe ends first."""
        sizes = self._exactly(_SIZES.size)
        if self._exactly(_SEAL.size) != _seal(sizes, self._received):
            raise Broken("a damaged message")
        self._received += 1
        field_bytes, data_bytes, body_bytes, checksum = _SIZES.unpack(sizes)
        total = field_bytes + data_bytes
        if field_bytes > MOST_FIELD_BYTES or data_bytes > most_data or body_bytes > 2 * total + 64:
            raise Broken(f"a message of {max(total, body_bytes):,} bytes, which is too large")
        body = self._exactly(body_bytes)
        if xxhash.xxh3_64_intdigest(body) != checksum:
            raise Broken("a damaged message")
        try:
            plain = zlib.decompressobj().decompress(body, total + 1)
            message = _unpack(plain[:field_bytes])
        except (zlib.error, ValueError, TypeError, msgpack.UnpackException):
            raise Broken("a malformed message") from None
        match message:
            case [str(kind), dict(fields)] if len(plain) == total:
                return Frame(kind, fields, plain[field_bytes:])
        raise Broken("a malformed message")

    def _exactly(self, size: int) -> bytes:
        parts = []
        while size:
            if not (part := self._read(size)):
                raise EOFError
            parts.append(part)
            size -= len(part)
        return b"".join(parts)


def _seal(sizes: bytes, number: int) -> bytes:
    """The message's number is part of it, so that one cannot be lost or repeated unseen."""
    return _SEAL.pack(xxhash.xxh3_64_intdigest(sizes, number) % 2**32)


def _unpack(packed: bytes) -> Any:
    # Skipping builds nothing, so lengths that the bytes cannot back are found at no cost.
    scanner = msgpack.Unpacker(max_buffer_size=MOST_FIELD_BYTES)
    scanner.feed(packed)
    scanner.skip()
    return msgpack.unpackb(packed, unicode_errors="surrogatepass")
