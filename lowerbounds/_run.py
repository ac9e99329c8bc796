"""Run the compression argument on a protocol, and judge the protocol by it."""

import copy
from statistics import fmean

import numpy as np

from lowerbounds._code import DamagedCode, SubsetCode
from lowerbounds._fresh_process import FreshProcess, Outcome
from lowerbounds._protocol import URProtocol, WrongAnswer, ask_bob, contains, tell_alice
from lowerbounds._reductions import SketchProtocol
from lowerbounds._report import Report, Verdict
from lowerbounds._syndrome import SyndromeProtocol
from lowerbounds._ternary import TernaryProtocol
from lowerbounds._trials import (
    MAX_TRIALS,
    Trial,
    draw_members,
    draw_seeds,
    encode_trials,
    entropy_bits,
)
from sketches._shared import arguments

_DOUBT_BITS = 20  # each test accuses an honest protocol with probability at most 2**-20
_WHERE_DECODED: dict[Outcome, str] = {
    "decoded": "A fresh process decoded too.",
    "differs": "The protocol behaves differently in a fresh process, so none vouches for it.",
    "unsent": "The protocol could not be sent to a fresh process, so it may hide sets in globals.",
    "not tried": "No fresh process was started.",
}


def run(
    protocol: URProtocol,
    *,
    scheme: str = "masked",
    trials: int = 20,
    seed: int = 0,
    m: int | None = None,
    K: int | None = None,
    fresh_process: bool | None = None,
) -> Report:
    """Encode and decode `trials` random sets with `SubsetCode`, and test the failure rate.

    The verdict is the first that applies:

    - `"impossible"`: the codes together are more than 20 bits shorter than their entropy, or a
      copy of the protocol taken before Alice ran cannot decode one, here or in a fresh process.
    - `"overclaimed"`: so many of `32 + 8 * trials` separate queries fail that `failure_rate` gives
      it a probability under 2**-20, by the exact one-sided binomial test.
    - `"consistent"`: neither. That is evidence, and no proof, that the protocol is right.

    Args:
        protocol: Any `URProtocol`. For a sketch, see `from_sketch`.
        scheme: As in `SubsetCode`, like `m` and `K`.
        trials: How many sets to compress.
        seed: Fixes the sets, and so the report.
        fresh_process: Whether to decode a few codes in a new interpreter too, if the protocol can
            be sent to one. `None` does so unless Bob is this library's own code.

    Raises:
        TypeError: `protocol` is not a `URProtocol`, or cannot be copied.
        ValueError: The paper's `m` or `K` leaves no round here. The text says what to pass.

    Examples:
        >>> from lowerbounds import SyndromeProtocol, run
        >>> run(SyndromeProtocol(4096, failure_rate=2**-16), trials=2).verdict
        'consistent'
    """
    trials = arguments.integer("trials", trials, 1, MAX_TRIALS)
    code = SubsetCode(protocol, scheme=scheme, seed=seed, m=m, K=K)
    if fresh_process is None:
        fresh_process = not _is_ours(protocol)
    elif not isinstance(fresh_process, bool):
        shown = arguments.show(fresh_process)
        raise TypeError(f"fresh_process must be True, False or None, not {shown}")
    untouched = _copy(protocol)
    elsewhere = FreshProcess(protocol, scheme, m, K) if fresh_process else None
    messages, codes, successes, undecoded = [], [], np.zeros(code.rounds), 0
    for trial in encode_trials(protocol, scheme, trials, seed, m, K):
        messages.append(trial.message_bits)
        codes.append(8 * len(trial.data))
        successes += trial.successes
        decoder = SubsetCode(_copy(untouched), scheme=scheme, seed=trial.seed, m=m, K=K)
        undecoded += not _decodes(protocol, decoder, trial)
    queries = 32 + 8 * trials
    failures = _failed_queries(protocol, code.m, queries, seed)
    entropy = entropy_bits(protocol.n, code.m)
    verdict, reason = _judge(
        trials * entropy - sum(codes), trials, undecoded, failures, queries, protocol.failure_rate
    )
    outcome = elsewhere.check(trials) if elsewhere and verdict != "impossible" else "not tried"
    if outcome == "undecoded":
        verdict = "impossible"
        reason = (
            "A fresh process could not decode what another had encoded, so Bob's answers depend "
            "on more than his arguments, such as a global that Alice writes to."
        )
    elif verdict == "consistent":
        reason += f" {_WHERE_DECODED[outcome]}"
    return Report(
        n=int(protocol.n),
        k=int(protocol.k),
        failure_rate=float(protocol.failure_rate),
        scheme=scheme,
        m=code.m,
        K=code.K,
        rounds=code.rounds,
        trials=trials,
        entropy_bits=entropy,
        message_bits=fmean(messages),
        code_bits=fmean(codes),
        saved_bits=entropy - (fmean(codes) - fmean(messages)),
        round_success=float(successes.mean() / trials),
        success_by_round=tuple((successes / trials).tolist()),
        queries=queries,
        failed_queries=len(failures),
        verdict=verdict,
        reason=reason,
        fresh_process=outcome in ("decoded", "undecoded"),
    )


def _is_ours(protocol: URProtocol) -> bool:
    """Whether Bob runs only this library's code, whose tests decode in a fresh process."""
    if isinstance(protocol, SketchProtocol):
        return protocol.bob_is_ours
    return type(protocol) in (SyndromeProtocol, TernaryProtocol) and "bob" not in vars(protocol)


def _copy(protocol: URProtocol) -> URProtocol:
    try:
        return copy.deepcopy(protocol)
    except Exception as error:
        raise TypeError(
            f"run decodes with a copy of the protocol, but copy.deepcopy raised {error!r:.200}"
        ) from error


def _decodes(protocol: URProtocol, decoder: SubsetCode, trial: Trial) -> bool:
    # A copy shares globals and closures. A decoy overwrites a set that Alice has left there.
    decoy = np.sort(draw_members(protocol.n, decoder.m, trial.seed + 2**32))
    tell_alice(protocol, decoy, trial.seed)
    try:
        return np.array_equal(decoder.decode(trial.data), trial.subset)
    except DamagedCode:
        return False


def _failed_queries(protocol: URProtocol, m: int, queries: int, seed: int) -> list[str]:
    """How each failure went, among queries that have a seed and sets of their own.

    The number of members that Bob lacks sweeps from 1 to `m` on a log scale.
    """
    failures = []
    seeds = zip(
        draw_seeds(seed, "query protocols", queries),
        draw_seeds(seed, "query sets", queries),
        np.geomspace(1, m, queries).round().astype(int).tolist(),
        strict=True,
    )
    for protocol_seed, set_seed, lacking in seeds:
        members = draw_members(protocol.n, m, set_seed)
        x, y = np.sort(members), np.sort(members[lacking:])
        message = tell_alice(protocol, x, protocol_seed)
        try:
            if not contains(x, ask_bob(protocol, message, y, m, protocol_seed, protocol.k)).all():
                failures.append("Bob named a member that Alice does not hold")
        except WrongAnswer as error:
            failures.append(str(error))
    return failures


def _judge(
    below_entropy: float,
    trials: int,
    undecoded: int,
    failures: list[str],
    queries: int,
    rate: float,
) -> tuple[Verdict, str]:
    # The code is prefix-free, so an honest one gains s bits with probability at most 2**-s.
    if below_entropy > _DOUBT_BITS:
        return "impossible", (
            f"The code is {below_entropy / trials:,.0f} bits shorter than the entropy of the set, "
            "so Bob learns of Alice's set by some way other than her message."
        )
    if undecoded:
        return "impossible", (
            f"A copy of the protocol taken before Alice ran could not decode {undecoded} of "
            f"{trials} codes, so Bob's answers depend on more than his arguments."
        )
    count = f"{len(failures)} of {queries} separate queries failed"
    if failures and _binomial_tail(len(failures), queries, rate) < 2.0**-_DOUBT_BITS:
        return "overclaimed", (
            f"{count}, too many for a failure rate of {rate:.3g}. In the first, {failures[0]}."
        )
    return "consistent", f"Every code was decoded, and {count}, which a rate of {rate:.3g} allows."


def _binomial_tail(failures: int, queries: int, rate: float) -> float:
    """The probability of at least `failures` in `queries` independent tries."""
    from scipy.special import bdtrc

    return float(bdtrc(failures - 1, queries, float(rate)))
