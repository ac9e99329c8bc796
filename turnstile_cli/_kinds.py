"""The classes that `turnstile sketch` makes, and the flags that give their options."""

import inspect
from enum import StrEnum
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sketches import Sketch


class Kind(StrEnum):
    sampler = "sampler"
    finder = "finder"
    recovery = "recovery"
    set = "set"
    distinct = "distinct"
    heavy = "heavy"
    graph = "graph"


_CLASSES: dict[Kind, tuple[str, dict[str, Any]]] = {
    Kind.sampler: ("L0Sampler", {"k": 1000}),
    Kind.finder: ("SupportFinder", {"k": 1000}),
    Kind.recovery: ("SparseRecovery", {"k": 1000}),
    Kind.set: ("SetRecovery", {"k": 1000}),
    Kind.distinct: ("DistinctCounter", {}),
    Kind.heavy: ("HeavyHitters", {}),
    Kind.graph: ("GraphSketch", {}),
}
"""With the defaults in which the command differs from the class. `k` also stands for capacity."""


def new_sketch(kind: Kind, options: dict[str, Any]) -> "Sketch":
    import sketches

    name, defaults = _CLASSES[kind]
    make = getattr(sketches, name)
    taken = inspect.signature(make).parameters
    given = {"key_type": "hashed"} if "key_type" in taken else {}
    for option, value in (defaults | options).items():
        own = "capacity" if option == "k" and "capacity" in taken else option
        if own not in taken:
            raise ValueError(f"--kind {kind.value} takes no {_flag(option)}")
        given[own] = value
    if "n" in taken and "n" not in given:
        raise ValueError(f"--kind {kind.value} needs -n, a number greater than every vertex")
    sketch: Sketch = make(**given)
    return sketch


def require_agreement(
    model: "Sketch", like: str, kind: Kind | None, options: dict[str, Any]
) -> None:
    """That the flags ask for nothing but what the sketch of `--like` has."""
    params = {"k": model.params.get("capacity"), **model.params}
    pairs = {
        "--kind": (kind and _CLASSES[kind][0], type(model).__name__),
        **{_flag(name): (value, params.get(name)) for name, value in options.items()},
    }
    for flag, (ours, theirs) in pairs.items():
        if ours is not None and ours != theirs:
            has = "no such option" if theirs is None else theirs
            raise ValueError(f"{flag} asks for {ours}, but {like} has {has}: drop one of them")


def _flag(option: str) -> str:
    return f"-{option}" if len(option) == 1 else f"--{option.replace('_', '-')}"
