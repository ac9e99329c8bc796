"""A file on a web server. It is fetched once, like a pipe."""

import base64
import io
from contextlib import ExitStack
from functools import partial
from typing import IO, Any, cast
from urllib.parse import quote, unquote

from algorithms.tables._addresses import Address
from algorithms.tables._sources import files
from algorithms.tables._sources.drivers import reporting
from algorithms.tables._sources.part import Location
from algorithms.tables._sources.streams import Stream
from algorithms.tables._table_file import TableFile

_SILENT_SECONDS = 300


def locate(address: Address, file: TableFile, resources: ExitStack, repeat: bool) -> Location:
    opener = partial(_open, address)
    return files.stream_location(address.name, opener, file, resources, repeat=repeat)


def _open(address: Address, resources: ExitStack) -> Stream:
    from urllib.request import Request, urlopen

    with reporting(f"cannot open {address.name}", address, OSError):
        request = Request(quote(address._replace(user="", password="").url(), "%/:?&=@+,;[]#"))
        if address.user:
            login = base64.b64encode(unquote(f"{address.user}:{address.password}").encode())
            request.add_unredirected_header("Authorization", f"Basic {login.decode()}")
        response = resources.enter_context(urlopen(request, timeout=_SILENT_SECONDS))
    if response.headers.get_content_type() == "text/html":
        raise ValueError(f"{address.name} is a web page, not a table. Give the file's own URL")
    return Stream(address.name, cast(IO[bytes], _Body(response, address)), resources)


class _Body(io.RawIOBase):
    """Python's client takes a dropped connection for the end, even if more bytes were promised."""

    def __init__(self, response: Any, address: Address) -> None:
        self._response, self._address = response, address

    def read(self, size: int = -1) -> bytes:
        with reporting(f"cannot read {self._address.name} to its end", self._address):
            data = bytes(self._response.read(size))
            if len(data) < size and self._response.length:
                raise OSError(f"the last {self._response.length:,} bytes did not come")
        return data
