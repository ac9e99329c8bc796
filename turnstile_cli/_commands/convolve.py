"""`turnstile convolve`"""

import sys
from enum import StrEnum
from typing import Annotated

from typer import Argument, Option

from turnstile_cli._options import OutputFormat, Reader, reads_tables
from turnstile_cli._output import Format, print_json, print_rows, say

_TABLE = "A table of integer index columns, and then a value."


class Method(StrEnum):
    auto = "auto"
    direct = "direct"
    dense = "dense"
    peeling = "peeling"
    bfn = "bfn"


@reads_tables
def convolve(
    reader: Reader,
    a: Annotated[str, Argument(metavar="A", help=_TABLE)],
    b: Annotated[str, Argument(metavar="B", help=_TABLE)],
    method: Annotated[Method, Option(help="All give the same result.")] = Method.auto,
    max_terms: Annotated[int, Option(metavar="N", help="Refuse a larger result.")] = 10**8,
    form: OutputFormat = None,
) -> None:
    """Convolve two sparse vectors, or multiply polynomials.

    Whole values give exact integers of any size. Others are read as floats, and each result is
    rounded once.

    \b
    Examples:
      turnstile convolve p.csv q.csv > product.csv
    """
    from algorithms import convolution
    from algorithms.tables import TableFile
    from algorithms.tables.wording import plural
    from turnstile_cli._progress import Display
    from turnstile_cli._vectors import read_vectors

    with Display() as display:
        names, *vectors = read_vectors(TableFile(a, **reader), TableFile(b, **reader), display)
    product = convolution.convolve(*vectors, method=method.value, max_terms=max_terms, workers=-1)
    indices = product.indices.reshape(len(product), len(names) - 1).tolist()
    terms = zip(indices, product.values.tolist(), strict=True)
    sys.set_int_max_str_digits(0)  # the reader has already bounded the length of each factor
    if form == Format.json:
        listed = [{"index": index, "value": value} for index, value in terms]
        print_json({"columns": names, "terms": listed})
    else:
        print_rows(form, names, ([*index, value] for index, value in terms))
    say(f"{plural(len(product), 'term')}.")
