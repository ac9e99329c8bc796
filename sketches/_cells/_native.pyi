from sketches._shared.arrays import I64, U64

def backends() -> list[str]:
    """The builds that this processor can run, in the order of native/common/backend.h."""

class Kernels:
    """The kernels for one layout. `memory` is a whole table, as `reference.Parts` divides it."""

    def __init__(
        self,
        levels: int,
        subtables: int,
        width: int,
        stride: int,
        first_level: int,
        id_words: int,
        extra_fingerprints: int,
        text_limbs: int,
        places_per_half: int,
        ids_are_orders: bool,
        secrets: U64,
        /,
    ) -> None: ...
    def add(self, memory: U64, ids: U64, text: U64, deltas: I64, sign: int, /) -> None: ...
    def merge(self, memory: U64, other: U64, sign: int, /) -> None: ...
    def held_levels(self, memory: U64, /) -> list[int]: ...
    def holds_keys(self, memory: U64, level: int, /) -> bool: ...
    def peel(
        self, memory: U64, level: int, ids: U64, text: U64, counts: I64, orders: U64, /
    ) -> tuple[int, int]: ...
    def pack(self, memory: U64, /) -> bytes:
        """The table's `dump`, in msgpack."""

    def unpack(self, memory: U64, packed: bytes | memoryview, /) -> bool:
        """False unless `packed` is valid, and has just the fields of `pack`, in their order."""
