"""`turnstile sketch`"""

import re
from contextlib import nullcontext
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from turnstile_cli._kinds import Kind, new_sketch, require_agreement
from turnstile_cli._options import (
    Output,
    Reader,
    Types,
    failure_rate,
    parse_pairs,
    parse_types,
    reads_tables,
)
from turnstile_cli._output import say

if TYPE_CHECKING:
    from sketches import Sketch


class KeyType(StrEnum):
    hashed = "hashed"
    int64 = "int64"
    uint64 = "uint64"
    uuid = "uuid"
    text = "str"


class Changelog(StrEnum):
    debezium = "debezium"


@reads_tables
def sketch(
    reader: Reader,
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="Files, folders or URLs; - is standard input.")
    ],
    output: Output,
    key: Annotated[
        list[str] | None,
        Option(metavar="COLS", help="The key's columns. Default: all but --delta and --by."),
    ] = None,
    delta: Annotated[
        str | None, Option(metavar="COL", help="What a row adds to its key's count. Default: 1.")
    ] = None,
    delta_values: Annotated[
        list[str] | None,
        Option(metavar="WORD=N,...", help="What the words of --delta add: insert=1,delete=-1."),
    ] = None,
    changelog: Annotated[
        Changelog | None, Option(help="Read change events, and sketch the rows that they leave.")
    ] = None,
    checkpoint: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Save this often while reading, and on SIGTERM or Ctrl-C."),
    ] = None,
    ids: Annotated[
        list[str] | None,
        Option("--id", metavar="COLS", help="Columns that identify a row: kept first."),
    ] = None,
    k: Annotated[
        int | None,
        Option("-k", metavar="N", help="How many keys it gives back. Default: 1000; heavy 100."),
    ] = None,
    kind: Annotated[Kind | None, Option(help="Default: sampler.")] = None,
    error: Annotated[
        float | None, Option(metavar="E", help="The standard error of distinct. Default: 0.025.")
    ] = None,
    n: Annotated[
        int | None, Option("-n", metavar="N", help="The vertices of graph are from 0 to N - 1.")
    ] = None,
    by: Annotated[
        list[str] | None,
        Option(
            metavar="COLS", help="One sketch for each group. Text, unless --type says int or date."
        ),
    ] = None,
    key_type: Annotated[KeyType | None, Option(help="Default: hashed, for any row.")] = None,
    key_bytes: Annotated[
        int | None, Option(metavar="N", help="How much of a key's text is kept. Default: 40.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Default: 0.")] = None,
    rate: Annotated[float | None, failure_rate("1e-6")] = None,
    tag: Annotated[str | None, Option(metavar="TEXT", help="Has to match for a merge.")] = None,
    like: Annotated[
        str | None, Option(metavar="SKETCH", help="Take this sketch's options and columns.")
    ] = None,
    types: Types = None,
) -> None:
    """Summarise the rows of tables in a small file.

    COLS is a list of names or 1-based positions, with commas between them.

    \b
    Examples:
      turnstile sketch orders.csv --id order_id -o orders.sketch
      turnstile sketch log/ --key user --delta change -k 100 -o live.sketch
      turnstile sketch log/ --key user --kind distinct --by country -o users.sketch
      turnstile sketch links.csv --kind graph -n 10000 --key from,to -o links.sketch
      turnstile sketch - --changelog debezium --checkpoint 60 -o live.sketch
    """
    from algorithms.tables import TableFile
    from algorithms.tables.reading import CHANGE, DebeziumLog, mentioned, ungrouped
    from algorithms.tables.wording import listed, plural
    from sketches import GraphSketch, Grouped
    from turnstile_cli._checkpoints import Checkpoints
    from turnstile_cli._files import check_output, load, save
    from turnstile_cli._progress import Display
    from turnstile_cli._sketching import sketch_files

    given = {"k": k, "n": n, "error": error, "seed": seed, "failure_rate": rate, "tag": tag}
    given |= {"key_type": key_type and key_type.value, "key_bytes": key_bytes}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    check_output(output, files)
    if like is None:
        model = new_sketch(kind or Kind.sampler, options)
    else:
        stored = load(like)
        if isinstance(stored, Grouped) and not by:
            raise ValueError(f"{like} has a sketch for each group: name their columns with --by")
        model = ungrouped(stored).empty_like()
        require_agreement(model, like, kind, options)

    def make(columns: list[str] | None) -> "Sketch":
        new: Any = type(model)
        is_ready = like or columns is None
        result: Sketch = model if is_ready else new(**model.params | {"columns": columns})
        return Grouped(result) if by else result

    words = _parse_delta_values(delta_values, delta)
    tables = [TableFile(file, **reader) for file in files]
    if changelog:
        if delta is not None:
            raise ValueError("with --changelog the events tell the deltas: leave out --delta")
        tables = [DebeziumLog(file, **reader, ids=frozenset(mentioned(ids))) for file in files]
        delta = CHANGE
    checkpoints = None if checkpoint is None else Checkpoints(checkpoint, output)
    with Display() as display, checkpoints or nullcontext():
        result, rows = sketch_files(
            tables,
            make,
            hashed=model.params.get("key_type") == "hashed",
            edges=isinstance(model, GraphSketch),
            like_columns=model.params.get("columns"),
            key=key,
            ids=ids,
            by=by,
            delta=delta,
            delta_values=words,
            types=parse_types(types),
            checkpoints=checkpoints,
            watcher=display,
        )
        written = save(result, output)
    columns = ungrouped(result).params.get("columns")
    keyed = f", keyed by {listed(columns)}" if columns else ""
    groups = f" in {plural(len(result), 'group')}" if isinstance(result, Grouped) else ""
    say(f"Wrote {written}: {plural(rows, 'row')}{groups}{keyed}.")
    if checkpoints and checkpoints.signal:
        raise Exit(128 + checkpoints.signal)


def _parse_delta_values(texts: list[str] | None, delta: str | None) -> dict[str, int]:
    form = "WORD=N, such as insert=1,delete=-1"
    pairs = parse_pairs("--delta-values", texts and ",".join(texts).split(","), form)
    if pairs and delta is None:
        raise ValueError("--delta-values needs --delta, the column that holds the words")
    for word, number in pairs.items():
        if not re.fullmatch(r"\s*[-+]?[0-9]{1,19}\s*", number):
            raise ValueError(f"--delta-values takes {form}, not {word}={number}")
    return {word.strip(): int(number) for word, number in pairs.items()}
