"""The compression argument: the paper's parameters, both bounds, and each sketch's slack."""

import time
from collections.abc import Callable
from functools import partial
from math import comb, log2

import lowerbounds
from benchmarks.report import Report
from lowerbounds import SyndromeProtocol, URProtocol, experiments
from sketches import DuplicateFinder, L0Sampler, LpSampler, Sketch, SparseRecovery, SupportFinder

RATE = 2.0**-64


def run(report: Report) -> None:
    report.text("## Lower bounds")
    report.text(
        "[The guide](guides/lower-bounds.md) explains these quantities. Unless stated, k = 1, "
        "δ = 2^-64 and the code is the masked one. Lengths are those of real byte strings."
    )
    _papers_parameters(report)
    _both_bounds(report)
    _each_sketch(report)
    _masking(report)


def _protocol(make: Callable[..., Sketch], n: int, *options: int) -> URProtocol:
    return lowerbounds.from_sketch(lambda seed: make(*options, failure_rate=RATE, seed=seed), n)


def _papers_parameters(report: Report) -> None:
    report.text("### The paper's parameters")
    report.text(
        "`run` on a `SupportFinder`. A trial's time covers encoding, decoding and 40 separate "
        "queries. Waste is the code's length less its message and the logarithms of the numbers of "
        "possible remainders and success patterns, given their sizes."
    )
    rows = []
    for power in (20,) if report.quick else (20, 30):
        protocol = _protocol(SupportFinder, 2**power, 1)
        start = time.perf_counter()
        result = lowerbounds.run(protocol, trials=1)
        seconds = time.perf_counter() - start
        found = round(result.round_success * result.rounds)
        # What naming the found members too would add to the entropy of the remainder.
        spared = sum(log2((result.n - i) / (i + 1)) for i in range(result.m - found, result.m))
        waste = (
            result.code_bits
            - result.message_bits
            - (result.entropy_bits - spared)
            - log2(comb(result.rounds, found))
        )
        bits = [result.message_bits, result.saved_bits, waste]
        won = f"{found} of {result.rounds}"
        rows.append([f"2^{power}", result.m, won, *bits, seconds, result.verdict])
        report.at_most(f"Waste at n = 2^{power} (bits)", waste, 63)
        if power == 20:
            report.at_least(
                "Share of rounds that succeed at n = 2^20", result.round_success, 39 / 64
            )
            report.at_least("Bits saved at n = 2^20", result.saved_bits, 1)
            report.at_most("One trial at n = 2^20 (s)", seconds, 5)
    lengths = ["Message (bits)", "Saved (bits)", "Waste (bits)"]
    report.table(["n", "m", "Rounds won", *lengths, "Trial (s)", "Verdict"], rows)


def _both_bounds(report: Report) -> None:
    report.text("### Both bounds")
    report.text(
        "`SyndromeProtocol`'s message, and the bits squeezed out of it with `m` and `K` from "
        "`tune`, on one set other than those used to tune."
    )
    powers = range(12, 15 if report.quick else 25, 2)
    protocols = [SyndromeProtocol(2**power, failure_rate=RATE) for power in powers]
    curves = experiments.scaling(protocols, over="n", tuned=True, trials=1)
    message, saved, theory = curves.series.values()
    ratios = [low / high for low, high in zip(saved, message, strict=True)]
    report.table(
        ["n", "Message (bits)", "Saved (bits)", "t·log₂²(n/t)", "Saved / message"],
        zip([f"2^{power}" for power in powers], message, saved, theory, ratios, strict=True),
    )
    report.figure("lower-bounds-scaling", curves.plot(), "Message and saved bits against n")
    name = f"Saved / message for `SyndromeProtocol` at n = 2^{powers[-1]}"
    report.at_least(name, ratios[-1], 1 / 8)


def _each_sketch(report: Report) -> None:
    report.text("### Bits squeezed out of each sketch")
    report.text(
        "`m` and `K` come from `tune`, which stops at 600 rounds here, so a ratio is a floor. "
        "`SparseRecovery` gives its whole set back, so it runs the naive code at its capacity. "
        "`DuplicateFinder` streams n ids for each query, and so runs at a smaller n. "
        "These sketches hold 64-bit keys and counts whatever n is, and pay for that here. "
        "`CompactSampler`, which does not, has [its own section](#distance-from-the-lower-bound)."
    )
    small, large = (12, 14) if report.quick else (16, 24)
    rows = []
    for name, protocol in {
        "SupportFinder": _protocol(SupportFinder, 2**large, 1),
        "L0Sampler": _protocol(L0Sampler, 2**large, 1),
        "LpSampler": _protocol(LpSampler, 2**large, 1, 1),
        "DuplicateFinder": _protocol(partial(DuplicateFinder, k=1), 2**small, 2**small),
    }.items():
        options = experiments.tune(protocol, seed=1, max_rounds=30 if report.quick else 600)
        rows.append(_squeeze(name, protocol, **options))
    rows.append(_squeeze("SparseRecovery", _protocol(SparseRecovery, 2**large, 256), m=256))
    report.table(
        ["Sketch", "n", "m", "K", "Message (bits)", "Saved (bits)", "Saved / message"], rows
    )


def _squeeze(name: str, protocol: URProtocol, m: int, K: int | None = None) -> list[object]:
    if K:
        (message,), (saved,) = experiments.saved_by_K(protocol, [K], trials=1, m=m).series.values()
    else:
        result = lowerbounds.run(protocol, scheme="naive", trials=1, m=m)
        message, saved = result.message_bits, result.saved_bits
    return [f"`{name}`", f"2^{log2(protocol.n):.0f}", m, K or "", message, saved, saved / message]


def _masking(report: Report) -> None:
    report.text("### What masking does")
    protocol = SyndromeProtocol(2**16, failure_rate=2**-16)
    trials = 2 if report.quick else 20
    rounds = experiments.success_by_round(protocol, trials=trials, m=2048, K=8)
    report.figure("lower-bounds-rounds", rounds.plot(), "Success by round, masked and naive")
    Ks = [2**power for power in range(3 if report.quick else 9)]
    pace = experiments.saved_by_K(protocol, Ks, m=2048)
    report.figure("lower-bounds-pace", pace.plot(), "Saved bits against K")
