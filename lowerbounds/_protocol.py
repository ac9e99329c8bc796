"""The communication problem: what a protocol is, and what counts as a right answer."""

import operator
from collections.abc import Iterator, Sequence, Set
from itertools import islice
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from sketches._shared import arguments
from sketches._shared.arrays import I64, Bools

MAX_UNIVERSE = 2**62


@runtime_checkable
class URProtocol(Protocol):
    """A one-way protocol for the universal relation, where Bob's set is inside Alice's.

    Sets are sorted `int64` arrays of members of `range(n)`. Alice holds `x`, Bob a strict subset
    `y`, and both know `seed`. For any `x` and `y` that do not depend on the seed, Bob names
    `min(k, len(x) - len(y))` members of `x` outside `y`, except with probability `failure_rate`.
    Both methods must be functions of their arguments alone.
    """

    n: int
    k: int
    failure_rate: float

    def alice(self, x: I64, seed: int) -> bytes:
        """The message for Bob about the set `x`, under the shared `seed`."""

    def bob(self, message: bytes, y: I64, size: int, seed: int) -> Sequence[int]:
        """Members of `x` outside `y`, from Alice's `message`, `size = len(x)` and the `seed`."""


def check_protocol(protocol: URProtocol) -> tuple[int, int, float]:
    """The protocol's `n`, `k` and `failure_rate`, once they are known to make sense."""
    needed = ("n", "k", "failure_rate", "alice", "bob")
    missing = [name for name in needed if not hasattr(protocol, name)]
    if missing:
        raise TypeError(
            f"{type(protocol).__name__} is not a URProtocol: it lacks {', '.join(missing)}. "
            "To use a sketch, pass from_sketch(make, n)"
        )
    return (
        arguments.integer("n", protocol.n, 2, MAX_UNIVERSE),
        arguments.integer("k", protocol.k, 1),
        arguments.real("failure_rate", protocol.failure_rate, 0, 1),
    )


def as_set(name: str, members: ArrayLike, n: int) -> I64:
    """Any collection of distinct members of `range(n)`, as a new sorted array."""
    # NumPy's guess at a list's type would turn its good members into floats or text.
    listed = list(members) if isinstance(members, Set | Iterator) else members
    array = np.asarray(listed, None if hasattr(listed, "__array__") else object)
    if array.ndim != 1:
        raise TypeError(f"{name} must be a flat collection, not {arguments.show(members)}")
    if array.dtype.kind not in "iu" or ((array < 0) | (array >= n)).any():
        for position, member in enumerate(array.tolist()):
            arguments.integer(f"{name}[{position}]", member, 0, n - 1)
    ordered = np.sort(array.astype(np.int64), kind="stable")
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if len(repeated):
        raise ValueError(f"{name} holds {repeated[0]} more than once")
    return ordered


def contains(ordered: I64, members: I64) -> Bools:
    """Which of `members` are in a sorted array."""
    return np.searchsorted(ordered, members) < np.searchsorted(ordered, members, side="right")


def tell_alice(protocol: URProtocol, x: I64, seed: int) -> bytes:
    """Alice's message for `x`."""
    message = protocol.alice(x.copy(), seed)
    if not isinstance(message, bytes | bytearray | memoryview):
        raise TypeError(f"alice must return bytes, not {type(message).__name__}")
    return bytes(message)


class WrongAnswer(Exception):
    """Bob raised, or said something that cannot be right. The text says which."""


def ask_bob(protocol: URProtocol, message: bytes, y: I64, size: int, seed: int, k: int) -> I64:
    """The first `k` members that Bob names, once all that can be checked without `x` is checked."""
    try:
        reply = protocol.bob(message, y.copy(), size, seed)
        named = [operator.index(member) for member in islice(reply, k)]
    except Exception as error:
        raise WrongAnswer(f"Bob raised {error!r:.200}") from error
    wanted = min(k, size - len(y))
    if len(named) != wanted or len(set(named)) != wanted:
        due = "one member" if wanted == 1 else f"{wanted} distinct members"
        raise WrongAnswer(f"Bob named {arguments.show(named)} when asked for {due}")
    if not all(0 <= member < protocol.n for member in named):
        raise WrongAnswer("Bob named a number outside range(n)")
    answer = np.array(sorted(named), np.int64)
    if contains(y, answer).any():
        raise WrongAnswer("Bob named a member of his own set")
    return answer
