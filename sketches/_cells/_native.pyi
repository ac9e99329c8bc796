from sketches._shared.arrays import I64, U64

def backends() -> list[str]: ...

class Kernels:
    def __init__(
        self,
        cells: U64,
        checksums: U64,
        secrets: U64,
        id_words: int,
        extra_fingerprints: int,
        text_limbs: int,
        places_per_half: int,
        ids_are_orders: bool,
        /,
    ) -> None: ...
    def add(self, ids: U64, text: U64, deltas: I64, sign: int, /) -> None: ...
    def merge(self, other: Kernels, sign: int, /) -> None: ...
    def peel(
        self, level: int, ids: U64, text: U64, counts: I64, orders: U64, /
    ) -> tuple[int, int]: ...
