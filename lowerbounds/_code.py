"""The compressor that any protocol yields: Alice's message, and what Bob cannot tell from it."""

import numpy as np
from numpy.typing import ArrayLike

from lowerbounds import _code_format
from lowerbounds._protocol import (
    URProtocol,
    WrongAnswer,
    as_set,
    ask_bob,
    check_protocol,
    contains,
    tell_alice,
)
from lowerbounds._range_coder import Damage
from lowerbounds._reductions import SketchProtocol
from lowerbounds._schemes import Scheme, choose_scheme
from sketches import FormatError
from sketches._shared import arguments as _arguments
from sketches._shared.arrays import I64
from sketches.hashing import RandomHash


class DamagedCode(FormatError, ValueError):
    """The bytes are not a code that this `SubsetCode` wrote."""


class SubsetCode:
    """A lossless code for the sets of `m` members of `range(protocol.n)`.

    The encoder sends Alice's message, asks Bob for members in each of `rounds` rounds, and writes
    out only those that he did not find. It checks his every answer, so a Bob who fails, raises or
    lies makes the code longer, never wrong. The decoder needs the same arguments.

    Args:
        protocol: Any `URProtocol`.
        scheme: `"masked"`, `"subsampled"` or `"naive"`: what Bob is shown in each round.
        seed: The randomness that Alice and Bob share.
        m: The size of the sets. `None` takes the paper's.
        K: The masked scheme's rounds for each halving of the unknown members. `None` takes the
            paper's.

    Raises:
        ValueError: The paper's `m` or `K` leaves no round here. The text says what to pass.

    Examples:
        >>> from lowerbounds import SubsetCode, SyndromeProtocol
        >>> code = SubsetCode(SyndromeProtocol(1000, failure_rate=0.01), m=5, K=1)
        >>> code.decode(code.encode([900, 3, 14, 15, 92])).tolist()
        [3, 14, 15, 92, 900]
    """

    def __init__(
        self,
        protocol: URProtocol,
        *,
        scheme: str = "masked",
        seed: int = 0,
        m: int | None = None,
        K: int | None = None,
    ) -> None:
        self._scheme = choose_scheme(scheme, *check_protocol(protocol), m, K)
        self._protocol, self._seed = protocol, _arguments.seed(seed)
        if isinstance(protocol, SketchProtocol):
            protocol.require_room(self.m)

    @property
    def m(self) -> int:
        """The size of the sets."""
        return self._scheme.m

    @property
    def K(self) -> int | None:
        """Rounds for each halving of the unknown members; `None` unless the scheme is masked."""
        return self._scheme.K

    @property
    def rounds(self) -> int:
        """The number of queries to Bob."""
        return self._scheme.rounds

    def encode(self, subset: ArrayLike) -> bytes:
        """The code of `subset`: `m` distinct members of `range(n)`, given in any order."""
        return _code_format.pack(self._take_apart(subset), self._scheme)

    def decode(self, data: bytes) -> I64:
        """The sorted set that `data` encodes.

        A code has no redundancy to spare, so a damaged one may give another set. Damage that shows
        raises a `sketches.FormatError` that is also a `ValueError`.
        """
        if not isinstance(data, bytes | bytearray | memoryview):
            raise TypeError(f"data must be bytes, not {type(data).__name__}")
        try:
            return self._put_together(*_code_format.unpack(bytes(data), self._scheme))
        except Damage as error:
            raise DamagedCode(
                "this subset code is damaged, or was written with another protocol, scheme, seed, "
                f"m or K: {error}"
            ) from error

    def _put_together(self, message: bytes, successes: list[bool], remainder: I64) -> I64:
        members = _Members(remainder, self._scheme, self._seed)
        for done in np.flatnonzero(successes).tolist():
            try:
                kept = members.kept(done, self._ask(message, members.known(done)))
            except WrongAnswer as error:
                raise Damage(f"in round {done + 1}, {error}") from error
            if contains(remainder, kept).any():
                raise Damage(f"round {done + 1} repeats a member")
            members.add_found(kept)
        if len(members.all) != self.m:
            raise Damage(f"it gives {len(members.all):,} members, not {self.m:,}")
        return members.all

    def _take_apart(self, subset: ArrayLike) -> _code_format.Parts:
        x = as_set("subset", subset, self._scheme.n)
        if len(x) != self.m:
            raise ValueError(f"subset must have m = {self.m:,} members, not {len(x):,}")
        message = tell_alice(self._protocol, x, self._seed)
        members = _Members(x, self._scheme, self._seed)
        successes = [False] * self.rounds
        for done in range(self.rounds):
            try:
                answer = self._ask(message, members.known(done))
                successes[done] = bool(contains(x, answer).all())
            except WrongAnswer:
                pass
            if successes[done]:
                members.mark_found(members.kept(done, answer))
            elif self._scheme.stops_at_failure:
                break
        return _code_format.Parts(message, successes, members.remainder())

    def _ask(self, message: bytes, y: I64) -> I64:
        if len(y) >= self.m:
            raise WrongAnswer("no member is left to find")
        return ask_bob(self._protocol, message, y, self.m, self._seed, self._scheme.answers)


class _Members:
    """What one side knows of the set: all of it, or the remainder and Bob's finds so far.

    Both sides compute the same `known`, because a member that Bob will find later is still hidden,
    and so outranks every member that is revealed.
    """

    def __init__(self, members: I64, scheme: Scheme, seed: int) -> None:
        self.all = members
        self._scheme = scheme
        self._rank = RandomHash(seed=seed, label="subset code")
        self._ranks = self._rank(members)
        self._found = np.zeros(len(members), bool)
        self._open_ranks = np.sort(self._ranks)  # of the members not found

    def known(self, done: int) -> I64:
        """Bob's set after `done` rounds: the paper's C_r."""
        found = len(self.all) - len(self._open_ranks)
        count = self._scheme.revealed(done, self._open_ranks, found)
        if count >= len(self._open_ranks):
            return self.all
        return self.all.compress(self._found | (self._ranks < self._open_ranks[count]))

    def kept(self, done: int, answer: I64) -> I64:
        return answer[self._scheme.keeps(done, self._rank(answer))]

    def mark_found(self, members: I64) -> None:
        """For the encoder, which holds them already."""
        places = np.searchsorted(self.all, members)
        self._found[places] = True
        ranks = self._ranks[places]
        self._open_ranks = np.delete(self._open_ranks, np.searchsorted(self._open_ranks, ranks))

    def add_found(self, members: I64) -> None:
        """For the decoder, to which they are new."""
        places = np.searchsorted(self.all, members)
        self.all = np.insert(self.all, places, members)
        self._ranks = np.insert(self._ranks, places, self._rank(members))
        self._found = np.insert(self._found, places, True)

    def remainder(self) -> I64:
        return self.all[~self._found]
