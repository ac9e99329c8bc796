from sketches._shared.arrays import I64, U64

class Rows:
    def __init__(
        self,
        rows: dict[int, bytearray],
        size: I64,
        columns: int,
        row_overhead: int,
        most_bytes: int,
        too_large: str,
        /,
    ) -> None: ...

def add(rows: Rows, secrets: U64, ids: U64, deltas: I64, sign: int, /) -> None: ...
def merge(rows: Rows, other: dict[int, bytearray], sign: int, /) -> None: ...
