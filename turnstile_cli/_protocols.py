"""The protocols that `turnstile lowerbound --sketch` names."""

import re
from types import SimpleNamespace
from typing import cast

import sketches
from lowerbounds import SubsetCode, SyndromeProtocol, TernaryProtocol, URProtocol, from_sketch
from sketches._shared import arguments

CLASS_NAMES = {
    "finder": "SupportFinder",
    "sampler": "L0Sampler",
    "compact": "CompactSampler",
    "recovery": "SparseRecovery",
    "lp": "LpSampler",
    "duplicates": "DuplicateFinder",
    "syndrome": "SyndromeProtocol",
    "ternary": "TernaryProtocol",
}
NAMES = tuple(CLASS_NAMES)


def protocol_named(
    name: str,
    n: int,
    *,
    k: int = 1,
    failure_rate: float = 2**-64,
    scheme: str = "masked",
    m: int | None = None,
    K: int | None = 1,
) -> URProtocol:
    """The protocol with one of `NAMES`, or with its class's name or the start of that.

    `scheme`, `m` and `K` are those of the run: `SparseRecovery` needs room for the whole set.
    """
    n, k = arguments.integer("n", n, 2, 2**62), arguments.integer("k", k, 1)
    rate = arguments.failure_rate(failure_rate)
    match _short_name(name):
        case "finder":
            return from_sketch(lambda s: sketches.SupportFinder(k, failure_rate=rate, seed=s), n)
        case "sampler":
            return from_sketch(lambda s: sketches.L0Sampler(k, failure_rate=rate, seed=s), n)
        case "compact":
            return from_sketch(
                lambda s: sketches.CompactSampler(n, k, failure_rate=rate, seed=s), n
            )
        case "recovery":
            outline = SimpleNamespace(n=n, k=k, failure_rate=rate, alice=None, bob=None)
            size = SubsetCode(cast(URProtocol, outline), scheme=scheme, m=m, K=K).m
            return from_sketch(
                lambda s: sketches.SparseRecovery(size, failure_rate=rate, seed=s), n, k=k
            )
        case "lp":
            return from_sketch(lambda s: sketches.LpSampler(1, k, failure_rate=rate, seed=s), n)
        case "duplicates":
            return from_sketch(
                lambda s: sketches.DuplicateFinder(n, k=1, failure_rate=rate, seed=s), n, k=k
            )
        case "syndrome":
            return SyndromeProtocol(n, k=k, failure_rate=rate)
        case _:
            return _smallest_ternary(n, k, rate)


def _short_name(name: str) -> str:
    plain = re.sub("[-_ ]", "", name).lower()
    matches = [
        short
        for short, full in CLASS_NAMES.items()
        if plain == short or full.lower().startswith(plain)
    ]
    if len(matches) != 1:
        raise ValueError(
            f"the sketch must be one of {', '.join(NAMES)}, not {arguments.show(name)}"
        )
    return matches[0]


def _smallest_ternary(n: int, k: int, failure_rate: float) -> TernaryProtocol:
    protocol = TernaryProtocol(n, k=k, capacity=k)
    while protocol.failure_rate > failure_rate:
        try:
            protocol = TernaryProtocol(n, k=k, capacity=protocol.capacity + 1)
        except ValueError:
            raise ValueError(
                f"at n={n:,} the ternary protocol's search reaches no failure rate below "
                f"{protocol.failure_rate}: allow that rate, or use the syndrome protocol"
            ) from None
    return protocol
