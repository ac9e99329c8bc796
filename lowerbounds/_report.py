"""What `run` measured."""

import json
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Literal, TypeAlias

from lowerbounds._plotting import new_figure, rate_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Verdict: TypeAlias = Literal["impossible", "overclaimed", "consistent"]


@dataclass(frozen=True, kw_only=True)
class Report:
    """What `run` measured: its parameters, its means over the trials, and its verdict.

    Attributes:
        n: The protocol's, like `k` and `failure_rate`.
        scheme: The code's, like `m`, `K` and `rounds`.
        trials: How many sets were encoded.
        entropy_bits: log2 of n choose m: what any code needs on average.
        message_bits: The length of Alice's message.
        code_bits: The length of the real output, message included.
        saved_bits: The entropy less the code without its message: the measured lower bound on the
            message.
        round_success: The share of all rounds in which Bob was right.
        success_by_round: The same for each round.
        queries: The number of separate queries that tested the failure rate.
        failed_queries: How many of those failed.
        verdict: `"impossible"`, `"overclaimed"` or `"consistent"`.
        reason: The evidence for the verdict, in words.
        fresh_process: Whether the verdict includes a test of decoding in a new interpreter.

    Examples:
        >>> from lowerbounds import SyndromeProtocol, run
        >>> report = run(SyndromeProtocol(4096, failure_rate=2**-16), trials=1)
        >>> report.m, report.rounds, report.saved_bits < report.message_bits
        (256, 6, True)
    """

    n: int
    k: int
    failure_rate: float
    scheme: str
    m: int
    K: int | None
    rounds: int
    trials: int
    entropy_bits: float
    message_bits: float
    code_bits: float
    saved_bits: float
    round_success: float
    success_by_round: tuple[float, ...] = field(repr=False)
    queries: int
    failed_queries: int
    verdict: Verdict
    reason: str
    fresh_process: bool = False

    def __str__(self) -> str:
        K = "" if self.K is None else f", K = {self.K:,}"
        return (
            f"{self.scheme} code: n = {self.n:,}, m = {self.m:,}{K}, trials = {self.trials:,}\n"
            f"entropy {self.entropy_bits:14,.0f} bits\n"
            f"code    {self.code_bits:14,.0f} bits\n"
            f"message {self.message_bits:14,.0f} bits\n"
            f"saved   {self.saved_bits:14,.0f} bits\n"
            f"Bob was right in {self.round_success:.0%} of {self.rounds:,} rounds\n"
            f"{self.verdict}: {self.reason}"
        )

    def to_json(self) -> str:
        """One JSON object, with a key for each field."""
        return json.dumps(asdict(self))

    def plot(self) -> "Figure":
        """Success by round, beside the two bounds on the message. Needs the `plot` extra."""
        figure = new_figure(10, 4)
        figure.suptitle(
            f"The {self.scheme} code at n = {self.n:,}, m = {self.m:,}, k = {self.k:,}, "
            f"δ = {rate_text(self.failure_rate)}: {self.verdict}"
        )
        rounds, bits = figure.subplots(1, 2, width_ratios=[3, 2])
        percent = [100 * share for share in self.success_by_round]
        rounds.plot(range(1, self.rounds + 1), percent, marker="." if self.rounds < 100 else "")
        rounds.set(title="How often Bob finds a new member", xlabel="round", ylim=(-3, 103))
        rounds.set_ylabel(f"success (% of {self.trials:,} trials)")
        rounds.locator_params("x", integer=True, min_n_ticks=1)
        sizes = [self.saved_bits, self.message_bits]
        bars = bits.bar(["saved\n(lower bound)", "message\n(as sent)"], sizes, color=["C2", "C1"])
        bits.bar_label(bars, [f"{size:,.0f}" for size in sizes])
        bits.set(title="What the message must hold", ylabel="mean length (bits, log scale)")
        bits.set_yscale("symlog", linthresh=10)
        bits.margins(y=0.1)
        return figure
