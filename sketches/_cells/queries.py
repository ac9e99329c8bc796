"""What the classes that give back keys with their exact counts have in common."""

from typing import Any

from sketches._cells.found import Found
from sketches._cells.layout import Layout
from sketches._cells.shape import MAX_SUPPORT, Shape
from sketches._cells.table import CellTable
from sketches._core.access import reading
from sketches._core.answers import Entries
from sketches._core.sketch import Sketch
from sketches._keys import KeyCodec
from sketches._shared import arguments
from sketches._shared.errors import DecodeError

MAX_KEYS = 2**26


def table_for(shape: Shape, codec: KeyCodec, seed: int, first_level: int = 0) -> CellTable:
    """A table of this shape, less the levels before `first_level`."""
    kept = shape._replace(levels=shape.levels - first_level) if first_level else shape
    return CellTable(Layout(kept, seed, codec.id_words, codec.text_limbs, first_level=first_level))


def levelled_params(k: object, max_support: object) -> dict[str, Any]:
    return {
        "k": arguments.integer("k", k, 1, MAX_KEYS),
        "max_support": arguments.integer("max_support", max_support, 1, MAX_SUPPORT),
    }


def entries(codec: KeyCodec, found: Found, *, complete: bool, in_key_order: bool) -> Entries:
    keys, counts = codec.decode(found.ids, found.text), found.counts
    if in_key_order:
        order = codec.sort_order(found.ids, keys)
        keys, counts = [keys[index] for index in order.tolist()], counts[order]
    return Entries._of(keys, counts, codec, complete=complete)


def first_keys(sketch: Sketch, count: int, *, fair: bool) -> Entries:
    """Up to `count` keys. If `fair`, they are the first in the seeded order, and in that order."""
    with reading(sketch) as table:
        answer = table.first(count, skip_stuck=not fair)
    if answer is None:
        raise unreadable(sketch.params)
    found, complete = answer
    return entries(sketch._codec, found, complete=complete, in_key_order=not fair)


def unreadable(params: dict[str, Any]) -> DecodeError:
    return DecodeError(
        "too many keys share their cells. By chance this happens at a rate under "
        f"{params['failure_rate']:.3g}, and another seed helps. It also happens past "
        f"max_support={params['max_support']:,}, and when the stream depends on the "
        "seed, as it does after deleting keys that this sketch gave back"
    )
