"""One way to combine and to query the sketches that give exact counts."""

from algorithms.tables.wording import Message, Option
from sketches import (
    Entries,
    Estimate,
    HashedKey,
    IncompatibleSketchError,
    L0Sampler,
    SetRecovery,
    Sketch,
    SparseRecovery,
    SupportFinder,
)
from sketches._shared.keys import field_text

KEEPS_ROWS = L0Sampler, SetRecovery, SparseRecovery, SupportFinder
"""The classes that `read_out` takes."""


def combine(total: Sketch, total_name: str, other: Sketch, other_name: str, sign: int) -> None:
    """Add `other` to `total`, or subtract it. A refusal says how to make them agree."""
    try:
        if sign > 0:
            total += other
        else:
            total -= other
    except IncompatibleSketchError as error:
        advice = Message(f"Make {other_name} again with ", Option("sketch_like", total_name))
        if total.params.get("columns") != other.params.get("columns"):
            advice = Message(
                advice,
                ", or both with the same ",
                Option("sketch_columns"),
                " and ",
                Option("sketch_order"),
            )
        problem = f"{total_name} and {other_name}: {error}. "
        raise IncompatibleSketchError(Message(problem, advice)) from None


def read_out(sketch: Sketch, k: int | None = None) -> tuple[Entries, Estimate | None]:
    """The keys that `sketch` gives, and the size of its support if it can tell."""
    if isinstance(sketch, L0Sampler):
        entries = sketch.sample(k)
        if not entries.complete:
            return entries, sketch.estimate_support()
    elif isinstance(sketch, SparseRecovery | SetRecovery):
        entries = sketch.recover()
    elif isinstance(sketch, SupportFinder):
        entries = sketch.find()
    else:
        raise TypeError(f"a {type(sketch).__name__} does not give the exact counts of keys")
    size = len(entries)
    return entries, Estimate(size, size, size, exact=True) if entries.complete else None


def key_fields(key: object) -> tuple[str | None, ...]:
    """The text of a key of any type, as a row."""
    return key.fields if isinstance(key, HashedKey) else (field_text(key),)
