"""Experiments on the compression argument. Each returns `Curves`: data with a `plot()`.

They run the encoder alone, and so trust the protocol. `lowerbounds.run` is what checks it.
"""

from collections.abc import Iterable
from functools import cache
from math import isqrt, log2

import numpy as np

from lowerbounds._code import SubsetCode
from lowerbounds._curves import Curves
from lowerbounds._plotting import rate_text
from lowerbounds._protocol import URProtocol, check_protocol
from lowerbounds._reductions import SketchProtocol
from lowerbounds._schemes import MAX_MEMBERS, confidence_bits
from lowerbounds._trials import encode_trials, mean_lengths
from sketches._shared import arguments
from sketches._shared.public import publish

__all__ = ["Curves", "adaptivity", "saved_by_K", "scaling", "success_by_round", "tune"]

_AXES = {
    "n": "n (size of the universe)",
    "k": "k (members in each answer)",
    "failure_rate": "log₂(1/δ) (bits of confidence)",
}


def success_by_round(
    protocol: URProtocol,
    *,
    trials: int = 20,
    seed: int = 0,
    m: int | None = None,
    K: int | None = None,
) -> Curves:
    """How often Bob is right in each round, masked against naive, on the same sets.

    Args:
        protocol: Any `URProtocol`.
        trials: How many sets to encode.
        seed: Fixes the sets.
        m: As in `SubsetCode`, like `K`.

    Raises:
        ValueError: The paper's `m` or `K` leaves no round here.

    Examples:
        >>> from lowerbounds import SyndromeProtocol, experiments
        >>> protocol = SyndromeProtocol(4096, failure_rate=2**-16)
        >>> curves = experiments.success_by_round(protocol, trials=1)
        >>> list(curves.series), curves.series["masked"][0]
        (['masked', 'naive'], 1.0)
    """
    code = SubsetCode(protocol, m=m, K=K)
    masked, naive = (
        np.mean([t.successes for t in encode_trials(protocol, scheme, trials, seed, code.m, K)], 0)
        for scheme in ("masked", "naive")
    )
    rounds = min(code.m, max(code.rounds, int(np.count_nonzero(naive)) + 1))
    return Curves(
        title=f"Success by round, with and without masking\n{_setting(protocol)}, m = {code.m:,}",
        x_label="round",
        y_label=f"Bob finds a new member (share of {trials:,} trials)",
        x=tuple(range(1, rounds + 1)),
        series={"masked": tuple(masked.tolist()), "naive": tuple(naive[:rounds].tolist())},
    )


def saved_by_K(
    protocol: URProtocol, Ks: Iterable[int], *, trials: int = 3, seed: int = 0, m: int | None = None
) -> Curves:
    """The masked code's saved bits for each `K`, beside the length of the message.

    Args:
        protocol: Any `URProtocol`.
        Ks: The values of `K` to try.
        trials: How many sets to encode for each.
        seed: Fixes the sets.
        m: The size of the sets, the same for every `K`. `None` takes the paper's.

    Raises:
        ValueError: `Ks` is empty, or the paper's `m` leaves no round here.

    Examples:
        >>> from lowerbounds import SyndromeProtocol, experiments
        >>> protocol = SyndromeProtocol(4096, failure_rate=2**-16)
        >>> slow, fast = experiments.saved_by_K(protocol, [4, 1], trials=1).series["saved"]
        >>> slow > fast
        True
    """
    Ks = tuple(arguments.integer("K", K, 1) for K in Ks)
    if not Ks:
        raise ValueError("Ks is empty")
    m = SubsetCode(protocol, m=m, K=min(Ks)).m
    message, saved = zip(
        *(mean_lengths(protocol, "masked", trials, seed, m, K) for K in Ks), strict=True
    )
    return Curves(
        title=f"Bits saved against the pace of masking\n{_setting(protocol)}, m = {m:,}",
        x_label="K (rounds for each halving of the unknown members)",
        y_label="mean length (bits)",
        x=Ks,
        series={"message": message, "saved": saved},
        logarithmic=True,
    )


def scaling(
    protocols: Iterable[URProtocol],
    *,
    over: str,
    scheme: str = "masked",
    tuned: bool = False,
    trials: int = 3,
    seed: int = 0,
) -> Curves:
    """Both bounds beside t·log₂²(n/t), for t = max(k, log₂(1/δ)), as the protocols vary.

    Args:
        protocols: One for each point.
        over: What varies: `"n"`, `"k"` or `"failure_rate"`, which is drawn as log₂(1/δ).
        scheme: As in `SubsetCode`.
        tuned: Whether the masked code takes `m` and `K` from `tune`, on sets other than those
            measured.
        trials: How many sets to encode for each point.
        seed: Fixes the sets.

    Raises:
        ValueError: `protocols` is empty, or a scheme other than the masked one is to be tuned.

    Examples:
        >>> from lowerbounds import SyndromeProtocol, experiments
        >>> protocols = [SyndromeProtocol(n, failure_rate=2**-16) for n in (2**10, 2**12)]
        >>> experiments.scaling(protocols, over="n", trials=1).series["t·log₂²(n/t)"]
        (576.0, 1024.0)
    """
    if over not in _AXES:
        raise ValueError(f"over must be 'n', 'k' or 'failure_rate', not {arguments.show(over)}")
    if tuned and scheme != "masked":
        raise ValueError(f"only the masked scheme can be tuned, not {arguments.show(scheme)}")
    protocols, rows = list(protocols), []
    if not protocols:
        raise ValueError("protocols is empty")
    for protocol in protocols:
        n, k, failure_rate = check_protocol(protocol)
        bits = float(confidence_bits(failure_rate))
        best = tune(protocol, seed=arguments.seed(seed) ^ 1) if tuned else {}
        lengths = mean_lengths(protocol, scheme, trials, seed, best.get("m"), best.get("K"))
        t = min(max(k, bits), n / 2)
        rows.append(({"n": n, "k": k}.get(over, bits), *lengths, t * log2(n / t) ** 2))
    x, message, saved, theory = zip(*rows, strict=True)
    parameters = "tuned" if tuned else "the paper's"
    return Curves(
        title=f"Both bounds: {scheme} code, {parameters} parameters\n{_setting(*protocols)}",
        x_label=_AXES[over],
        y_label="mean length (bits)",
        x=x,
        series={"message": message, "saved": saved, "t·log₂²(n/t)": theory},
        logarithmic=True,
    )


def tune(protocol: URProtocol, *, seed: int = 0, max_rounds: int = 2000) -> dict[str, int]:
    """Values of `m` and `K` that save many bits, for `run(protocol, **tune(protocol))`.

    `K` is doubled or halved while one trial saves more, within `max_rounds` rounds. A trial saves
    about K·log(m/4K)·log(n/m) bits, which is most at m = sqrt(4Kn).

    Args:
        protocol: Any `URProtocol`.
        seed: Fixes the sets that are tried.
        max_rounds: The most queries to Bob in one trial.

    Examples:
        >>> from lowerbounds import SyndromeProtocol, experiments
        >>> experiments.tune(SyndromeProtocol(4096, failure_rate=2**-16), max_rounds=20)
        {'m': 256, 'K': 4}
    """
    n, _, failure_rate = check_protocol(protocol)
    max_rounds = arguments.integer("max_rounds", max_rounds, 1)
    most = min(n // 2, MAX_MEMBERS)
    if isinstance(protocol, SketchProtocol) and protocol.room:
        most = min(most, protocol.room[1])

    def options(K: int) -> dict[str, int]:
        return {"m": min(isqrt(4 * K * n), most), "K": K}

    def allowed(K: int) -> bool:
        m = options(K)["m"]
        return K == 1 or (K > 1 and m > 4 * K and K * log2(m / (4 * K)) <= max_rounds)

    @cache
    def saved(K: int) -> float:
        return mean_lengths(protocol, "masked", 1, seed, options(K)["m"], K)[1]

    K = max(1, int(confidence_bits(failure_rate)))
    while not allowed(K):
        K //= 2
    while allowed(2 * K) and saved(2 * K) > saved(K):
        K *= 2
    while allowed(K // 2) and saved(K // 2) > saved(K):
        K //= 2
    return options(K)


def adaptivity(*, bits: int = 8, points: int = 21) -> Curves:
    """Lemma 1 on its tight example: how often a query fails, against what it knows of the seed.

    The seed X is uniform on `bits` bits, and a query Y fails when it equals X, so any fixed query
    fails with probability δ = 2**-bits. Y copies X with a probability that takes `points` values
    from 0 to 1, and is otherwise uniform. Both axes are summed from the whole joint distribution.

    The bound is (I + 1) / log₂(1/δ), the form that the paper's Theorem 2 uses. The lemma is printed
    with H₂(δ) in place of the 1. That form is drawn too, since this example exceeds it: with
    8 bits copied half of the time, the query fails at 0.502 and that form gives 0.382.

    Args:
        bits: The length of the seed, from 1 to 10.
        points: How many probabilities of copying to draw.

    Examples:
        >>> from lowerbounds import experiments
        >>> experiments.adaptivity(bits=2, points=3).series["exact"]
        (0.25, 0.625, 1.0)
    """
    bits = arguments.integer("bits", bits, 1, 10)
    points = arguments.integer("points", points, 2, 1000)
    delta = 2.0**-bits
    information, failure = [], []
    for copying in np.linspace(0, 1, points):
        joint = delta * (copying * np.eye(2**bits) + (1 - copying) * delta)
        independent = np.outer(joint.sum(axis=1), joint.sum(axis=0))
        occurs = joint > 0
        information.append(float(joint[occurs] @ np.log2(joint[occurs] / independent[occurs])))
        failure.append(float(np.trace(joint)))
    binary_entropy = delta * bits - (1 - delta) * log2(1 - delta)
    return Curves(
        title=f"Lemma 1: knowing the seed makes a query fail (δ = {rate_text(delta)})",
        x_label="mutual information I between seed and query (bits)",
        y_label="probability that the query fails",
        x=tuple(information),
        series={
            "exact": tuple(failure),
            "bound: (I + 1) / log₂(1/δ)": tuple((i + 1) / bits for i in information),
            "with H₂(δ) in place of 1: no bound": tuple(
                (i + binary_entropy) / bits for i in information
            ),
        },
    )


def _setting(*protocols: URProtocol) -> str:
    """What the protocols have in common, for a title."""
    descriptions = [
        (
            protocol.name if isinstance(protocol, SketchProtocol) else type(protocol).__name__,
            f"n = {protocol.n:,}",
            f"k = {protocol.k:,}",
            f"δ = {rate_text(protocol.failure_rate)}",
        )
        for protocol in protocols
    ]
    return ", ".join(texts[0] for texts in zip(*descriptions, strict=True) if len(set(texts)) == 1)


publish(__name__)
