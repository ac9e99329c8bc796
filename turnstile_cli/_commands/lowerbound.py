"""`turnstile lowerbound`"""

import json
from typing import Annotated

from typer import Option

from turnstile_cli._options import OutputFormat, failure_rate
from turnstile_cli._output import Format, print_rows, say

_NAMES = "finder, sampler, compact, recovery, lp, duplicates, syndrome or ternary."


def lowerbound(
    name: Annotated[str, Option("--sketch", metavar="NAME", help=_NAMES)],
    n: Annotated[int, Option("-n", metavar="N", help="The number of possible keys.")],
    k: Annotated[int, Option("-k", metavar="K", help="How many keys a query gives.")] = 1,
    rate: Annotated[float | None, failure_rate("2^-64")] = None,
    scheme: Annotated[str, Option(metavar="S", help="masked, subsampled or naive.")] = "masked",
    m: Annotated[
        int | None, Option("-m", metavar="M", help="The size of the sets. Default: the paper's.")
    ] = None,
    pace: Annotated[
        int | None, Option("-K", metavar="K", help="Rounds for each halving. Default: the paper's.")
    ] = None,
    trials: Annotated[int, Option(metavar="N", help="How many sets to compress.")] = 20,
    seed: Annotated[int, Option(metavar="N", help="Another seed draws other sets.")] = 0,
    plot: Annotated[str | None, Option(metavar="OUT.png", help="Draw the result.")] = None,
    form: OutputFormat = None,
) -> None:
    """Measure how small a sketch could be, by compressing sets.

    \b
    Examples:
      turnstile lowerbound --sketch finder -n 65536 --trials 5 --plot bound.png
    """
    import lowerbounds
    from sketches._shared.arguments import optional_module
    from turnstile_cli._files import check_output
    from turnstile_cli._protocols import protocol_named

    if plot is not None:
        optional_module("matplotlib", "plot")
        check_output(plot)
    rate = 2.0**-64 if rate is None else rate
    protocol = protocol_named(name, n, k=k, failure_rate=rate, scheme=scheme, m=m, K=pace)
    report = lowerbounds.run(protocol, scheme=scheme, trials=trials, seed=seed, m=m, K=pace)
    if form == Format.json:
        print(report.to_json())
    else:
        facts = json.loads(report.to_json())
        rows = [
            (fact, float(f"{value:.6g}") if isinstance(value, float) else value)
            for fact, value in facts.items()
            if not isinstance(value, list) and fact != "reason"
        ]
        print_rows(form, ["property", "value"], rows)
    say(f"{report.verdict.capitalize()}: {report.reason}")
    if plot is not None:
        report.plot().savefig(plot)
