"""The difference of two sets, in little more than the bytes of its keys."""

from collections.abc import Iterator, Sequence
from typing import Self

from sketches._cells.shape import failure_bits
from sketches._core.access import reading
from sketches._core.answers import Entries
from sketches._core.options import common_params
from sketches._core.sketch import Sketch
from sketches._core.state import add_into, copy_of
from sketches._core.store import Store
from sketches._core.tally import Tally
from sketches._sets import shape, stream
from sketches._sets.decoder import Decoder, too_many
from sketches._sets.keys import set_codec
from sketches._sets.layout import Layout
from sketches._sets.table import SetTable
from sketches._shared import arguments


class SetRecovery(Sketch, kind="SetRecovery"):
    """Gives back the keys in which two sets differ, if there are at most `capacity`.

    It is under half the size of a `SparseRecovery`, since it reads only net counts of 1 and -1.
    Counts on the way may be anything. If you do not know the size of the difference, choose a
    generous capacity, and give `stream()` to a `Reconciler`, which takes only what it needs.

    Args:
        capacity: The most keys that may be left at the time of a query, up to 2**25.
        failure_rate: The most likely that a query may be to raise `DecodeError`, from 0.5 to
            2**-64. It holds if the keys do not depend on the seed.
        seed: Picks the hashes, from 0 to 2**64 - 1.
        tag: Free text, to keep sketches of different things from being merged.
        key_type: `"int64"`, `"uint64"`, `"uuid"`, or `"hashed"` for values and rows of any type.
            A hashed key comes back as its digest alone, and `matches` finds it in its source.
        columns: The names of a hashed row's fields, by which they are picked from a table.

    Raises:
        TypeError, ValueError: An option is not valid.

    Examples:
        >>> from sketches import SetRecovery
        >>> ours, theirs = SetRecovery(10), SetRecovery(10)
        >>> ours.update(range(100_000))
        >>> theirs.update(range(2, 100_001))
        >>> (theirs - ours).recover()
        Entries({0: -1, 1: -1, 100000: 1}, complete=True)
    """

    def __init__(
        self,
        capacity: int,
        *,
        failure_rate: float = 1e-6,
        seed: int = 0,
        tag: str = "",
        key_type: str = "int64",
        columns: Sequence[str] | None = None,
    ) -> None:
        capacity = arguments.integer("capacity", capacity, 1, shape.MAX_CAPACITY)
        params = {"capacity": capacity, **common_params(failure_rate, seed, tag)}
        codec = set_codec(key_type, columns, params["seed"])
        bits = failure_bits(params["failure_rate"])
        layout = Layout(shape.cells_for(capacity, bits), bits, params["seed"], codec.id_words)
        super().__init__(params, codec, SetTable(layout))

    def recover(self) -> Entries:
        """Every key whose count is not zero, with that count, in key order: never only a part.

        Raises:
            DecodeError: Too many keys are left, or one has a count other than 1 and -1.
        """
        with reading(self) as table:
            decoder = Decoder(copy_of(table), self._codec)
        entries = decoder.advance(decoder.table.layout.cells)
        if entries is None:
            raise too_many(self._params["capacity"], self._params["failure_rate"])
        return entries

    def shrink(self, capacity: int) -> Self:
        """The sketch that the same updates would give at a smaller `capacity`.

        Raises:
            TypeError, ValueError: `capacity` is not an integer from 1 to this sketch's own.

        Examples:
            >>> from sketches import SetRecovery
            >>> large, small = SetRecovery(1000), SetRecovery(10)
            >>> large.update([4, 5])
            >>> small.update(5)
            >>> (large.shrink(10) - small).recover()
            Entries({4: 1}, complete=True)
        """
        params = self.params
        params["capacity"] = arguments.integer("capacity", capacity, 1, params["capacity"])
        blueprint = SetRecovery(**params)._sketch_store.blueprint
        front = blueprint.blank.empty_like()
        with reading(self) as table:
            add_into(front, table)
        return self._sibling(Store(blueprint, Tally(front)), {})

    def stream(self) -> Iterator[bytes]:
        """The sketch as it is now, in small pieces for a `Reconciler`. Stop when that has enough.

        Examples:
            >>> from sketches import SetRecovery
            >>> [len(piece) for piece in SetRecovery(1000).stream()][:3]
            [63, 148, 148]
        """
        with reading(self) as table:
            header = stream.Header.of(self._params, int(table.checksum[0]))
            return stream.pieces(header, table.records().tobytes(), table.record.itemsize)
