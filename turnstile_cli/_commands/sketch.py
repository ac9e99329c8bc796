"""`turnstile sketch`"""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from turnstile_cli._options import Output, Reader, Types, failure_rate, parse_types, reads_tables
from turnstile_cli._output import say

if TYPE_CHECKING:
    from sketches import Sketch


class Kind(StrEnum):
    sampler = "sampler"
    finder = "finder"
    recovery = "recovery"


class KeyType(StrEnum):
    hashed = "hashed"
    int64 = "int64"
    uint64 = "uint64"
    uuid = "uuid"
    text = "str"


_CLASSES = {
    Kind.sampler: "L0Sampler",
    Kind.finder: "SupportFinder",
    Kind.recovery: "SparseRecovery",
}


@reads_tables
def sketch(
    reader: Reader,
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="Files or folders; - is standard input.")
    ],
    output: Output,
    key: Annotated[
        str | None, Option(metavar="COLS", help="The key's columns. Default: all but --delta.")
    ] = None,
    delta: Annotated[
        str | None, Option(metavar="COL", help="What a row adds to its key's count. Default: 1.")
    ] = None,
    ids: Annotated[
        str | None, Option("--id", metavar="COLS", help="Columns that identify a row: kept first.")
    ] = None,
    k: Annotated[
        int | None, Option("-k", metavar="N", help="How many keys it gives back. Default: 1000.")
    ] = None,
    kind: Annotated[Kind | None, Option(help="Default: sampler.")] = None,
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
    """
    import sketches
    from algorithms.tables import TableFile
    from algorithms.tables.wording import listed, plural
    from turnstile_cli._files import check_output, load, save
    from turnstile_cli._progress import Display
    from turnstile_cli._sketching import sketch_files

    given = {"key_bytes": key_bytes, "seed": seed, "failure_rate": rate, "tag": tag}
    given["key_type"] = key_type and key_type.value
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    check_output(output, files)
    if like is None:
        new = getattr(sketches, _CLASSES[kind or Kind.sampler])
        model = new(1000 if k is None else k, **{"key_type": "hashed", **options})
    else:
        model = load(like).empty_like()
        _require_agreement(model, like, kind, k, options)

    def make(columns: list[str] | None) -> "Sketch":
        result: Sketch = model if like else type(model)(**model.params | {"columns": columns})
        return result

    with Display() as display:
        result, rows = sketch_files(
            [TableFile(file, **reader) for file in files],
            make,
            hashed=model.params.get("key_type") == "hashed",
            like_columns=model.params.get("columns"),
            key=key,
            ids=ids,
            delta=delta,
            types=parse_types(types),
            watcher=display,
        )
    columns = result.params.get("columns")
    keyed = f", keyed by {listed(columns)}" if columns else ""
    say(f"Wrote {save(result, output)}: {plural(rows, 'row')}{keyed}.")


def _require_agreement(
    model: "Sketch", like: str, kind: Kind | None, k: int | None, options: dict[str, Any]
) -> None:
    params = model.params
    pairs = {
        "--kind": (kind and _CLASSES[kind], type(model).__name__),
        "-k": (k, params.get("k", params.get("capacity"))),
        **{f"--{name.replace('_', '-')}": (options[name], params.get(name)) for name in options},
    }
    for option, (ours, theirs) in pairs.items():
        if ours is not None and ours != theirs:
            raise ValueError(f"{option} asks for {ours}, but {like} has {theirs}: drop one of them")
