"""The receiving end of a `SetRecovery.stream()`."""

from typing import Any

import numpy as np

from sketches._classes.set_recovery import SetRecovery
from sketches._core.access import reading
from sketches._core.answers import Entries
from sketches._core.state import add_into
from sketches._sets import shape, stream
from sketches._sets.decoder import Decoder, too_many
from sketches._shared import field
from sketches._shared.arguments import show
from sketches._shared.errors import FormatError, SketchError


class Reconciler:
    """Finds how a remote set differs from a local one, from as little of its stream as that takes.

    Neither side needs to know the size of the difference. The two sketches must have the same
    options, but for `capacity`. One thread at a time may use a reconciler.

    Args:
        local: The sketch of the local set. It is read once, here, and may change afterwards.

    Raises:
        TypeError: `local` is not a `SetRecovery`.

    Examples:
        >>> from sketches import Reconciler, SetRecovery
        >>> local, remote = SetRecovery(100_000), SetRecovery(100_000)
        >>> local.update(range(1000))
        >>> remote.update(range(1, 1002))
        >>> reconciler = Reconciler(local)
        >>> for piece in remote.stream():
        ...     if reconciler.feed(piece) is not None:
        ...         break
        >>> reconciler.finish()
        Entries({0: -1, 1000: 1, 1001: 1}, complete=True)
    """

    def __init__(self, local: SetRecovery) -> None:
        if not isinstance(local, SetRecovery):
            raise TypeError(f"local must be a SetRecovery, not {show(local)}")
        with reading(local) as table:
            self._table = table.empty_like()
            add_into(self._table, table, -1)
        self._params, self._decoder = local.params, Decoder(self._table, local._codec)
        self._sealer, self._waiting = stream.Sealer(), bytearray()
        self._capacity = 0  # the remote one, once the header has come
        self._bytes_read = self._cells_read = self._remote_cells = 0
        self._answer: Entries | None = None
        self._error: SketchError | None = None

    def feed(self, data: Any) -> Entries | None:
        """Take the next bytes of the other side's stream, which may be cut anywhere.

        Gives `None` until it has enough. From then on it ignores `data`, and gives the verified
        answer: 1 for a key that only the remote set has, and -1 for one that only the local set
        has. Equal sets give empty entries, so test the result with `is None`.

        Args:
            data: `bytes` or any other buffer.

        Raises:
            FormatError: The stream is damaged, or is none. Every later call raises too.
            IncompatibleSketchError: An option differs. The message names it.
        """
        try:
            view = memoryview(data)
        except TypeError:
            raise TypeError(f"data must be bytes, not {show(data)}") from None
        if self._answer is None and self._error is None:
            self._waiting += view if view.c_contiguous else view.tobytes()
            # This stays if anything else, such as Ctrl-C, leaves a piece half taken.
            self._error = FormatError("an earlier feed was interrupted: use a new Reconciler")
            try:
                self._take_pieces()
                self._error = None
            except SketchError as error:
                self._error = error
        if self._error is not None:
            raise self._error.with_traceback(None)
        return self._answer

    def finish(self) -> Entries:
        """The answer, for a stream that has ended.

        Raises:
            FormatError: The stream was cut short before there was enough of it.
            DecodeError: The sets differ in more keys than the smaller capacity, or a key's counts
                differ by more than 1.
        """
        if (answer := self.feed(b"")) is not None:
            return answer
        if not self._capacity or self._cells_read < min(
            self._remote_cells, self._table.layout.cells
        ):
            received = self._bytes_read + len(self._waiting)
            raise FormatError(f"the stream is cut short: it ended after {received:,} bytes")
        raise too_many(min(self._capacity, self._params["capacity"]), self._params["failure_rate"])

    def _take_pieces(self) -> None:
        if not self._capacity:
            stream.check_start(bytes(self._waiting[: stream.HEADER_BYTES]))
            if (piece := self._next_piece(stream.HEADER_BYTES)) is None:
                return
            self._take_header(stream.Header.unpack(piece, shape.MAX_CAPACITY))
        while self._answer is None and self._cells_read < self._remote_cells:
            start = self._cells_read
            stop = stream.piece_end(start, self._remote_cells)
            if (piece := self._next_piece((stop - start) * self._table.record.itemsize)) is None:
                return
            self._cells_read = stop
            if (known := min(stop, self._table.layout.cells)) > start:
                records = np.frombuffer(piece, self._table.record, known - start)
                self._table.add_records(slice(start, known), records)
                self._answer = self._decoder.advance(known)
        if self._answer is None and self._waiting:
            raise FormatError("the stream is damaged: it goes on after its last piece")
        self._waiting.clear()

    def _take_header(self, header: stream.Header) -> None:
        header.require_match(self._params)
        self._capacity = header.capacity
        self._remote_cells = shape.cells_for(header.capacity, self._table.layout.failure_bits)
        checksum = self._table.checksum
        checksum[0] = (int(checksum[0]) + header.checksum) % field.P
        self._answer = self._decoder.advance(0)

    def _next_piece(self, size: int) -> bytes | None:
        """The next `size` bytes, once they and their seal have come."""
        end = size + stream.SEAL_BYTES
        if len(self._waiting) < end:
            return None
        piece = bytes(self._waiting[:size])
        if self._waiting[size:end] != self._sealer.seal(piece):
            raise FormatError(
                f"the stream is damaged between its bytes {self._bytes_read:,} and "
                f"{self._bytes_read + end:,}: a checksum does not match"
            )
        del self._waiting[:end]
        self._bytes_read += end
        return piece
