"""Protocols by name, for the command line and the benchmarks."""

import re

import sketches
from lowerbounds._protocol import MAX_UNIVERSE, URProtocol
from lowerbounds._reductions import from_sketch
from lowerbounds._schemes import set_size
from lowerbounds._syndrome import SyndromeProtocol
from lowerbounds._ternary import TernaryProtocol, largest_capacity
from sketches._shared import arguments

CLASS_NAMES = {
    "finder": "SupportFinder",
    "sampler": "L0Sampler",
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
) -> URProtocol:
    """The protocol with one of `NAMES`, or with its class's name or the start of that.

    `scheme` and `m` are those of the run: `SparseRecovery` needs room for the whole set.
    """
    n, k = arguments.integer("n", n, 2, MAX_UNIVERSE), arguments.integer("k", k, 1)
    rate = arguments.failure_rate(failure_rate)
    match _short_name(name):
        case "finder":
            return from_sketch(lambda s: sketches.SupportFinder(k, failure_rate=rate, seed=s), n)
        case "sampler":
            return from_sketch(lambda s: sketches.L0Sampler(k, failure_rate=rate, seed=s), n)
        case "recovery":
            size = set_size(scheme, n, k, rate, m)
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
        if protocol.capacity == largest_capacity(n):
            raise ValueError(
                f"at n={n:,} the ternary protocol's search reaches no failure rate below "
                f"{protocol.failure_rate}: allow that rate, or use the syndrome protocol"
            )
        protocol = TernaryProtocol(n, k=k, capacity=protocol.capacity + 1)
    return protocol
