from collections.abc import Callable
from typing import Any

from sketches._core.slot import PlainSlot
from sketches._core.tally import Tally
from sketches._shared.arrays import I64, U64

def update_method(owner: type, doc: str, /) -> Any: ...
def net_rows(rows: bytes, words: int, /) -> bytes: ...
def sort_by_group(
    codes: I64,
    ids: U64,
    text: U64,
    deltas: I64,
    sorted_ids: U64,
    sorted_text: U64,
    sorted_deltas: I64,
    ends: I64,
    /,
) -> None: ...
def before_fork() -> None: ...
def after_fork_in_parent() -> None: ...
def after_fork_in_child() -> None: ...

class KeyReader:
    def __init__(
        self,
        id_words: int,
        text_limbs: int,
        name_words: int,
        form: int,
        is_signed: bool,
        low: int,
        span: int,
        key_bytes: int,
        seed: int,
        width: int,
        field_bytes: Callable[[Any], bytes],
        /,
    ) -> None: ...

class Slot(PlainSlot):
    def __init__(self, reader: KeyReader, tally: Tally, capacity: int, /) -> None: ...
