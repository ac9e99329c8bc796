"""What `turnstile sketch` and `turnstile duplicates` do with their files."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack

from algorithms.tables import TableFile
from algorithms.tables.reading import (
    Choice,
    Scan,
    TableReader,
    Waiting,
    Watcher,
    add_rows,
    choose,
    choose_kinds,
    key_order,
    kind_of_words,
    mentioned,
    open_files,
    row_adder,
    ungrouped,
)
from algorithms.tables.wording import listed, refusal
from sketches import DuplicateFinder, Sketch
from turnstile_cli._checkpoints import Checkpoints


def sketch_files(
    files: Sequence[TableFile],
    make: Callable[[list[str] | None], Sketch],
    *,
    hashed: bool,
    edges: bool,
    like_columns: Sequence[str] | None,
    key: Choice,
    ids: Choice,
    by: Choice,
    delta: str | None,
    delta_values: Mapping[str, int],
    types: Mapping[str, str],
    checkpoints: Checkpoints | None,
    watcher: Watcher,
) -> tuple[Sketch, int]:
    """A sketch of the files' rows, and their number.

    `make` builds the empty sketch from its columns. `like_columns` are those that it must have.
    """
    with ExitStack() as resources:
        expected = mentioned(key, ids, by, delta, like_columns, *types)
        waiting = Waiting(
            [key, ids, by, delta, *types],
            like_columns is None,
            checkpoints.stop if checkpoints else None,
        )
        table = open_files(files, expected, resources, watcher, waiting)
        if not table.columns:
            known = like_columns or table.options.names
            others = mentioned(delta, None if key or like_columns else by)
            return make(_columns_of_nothing(table.name, known, key, ids, others, hashed)), 0
        if like_columns and len(like_columns) == len(table.columns) == 1 and not table.named:
            table.rename(like_columns)
        kinds = choose_kinds(types, table.columns, table.name)
        weight = None if delta is None else choose_one(delta, table.columns, table.name, "--delta")
        if weight and delta_values:
            _require_no_change_as_header(table, weight, delta_values)
            kinds[weight] = kind_of_words(delta_values)
        groups = choose(by, table.columns, table.name)
        columns = _key_columns(table, key, ids, groups, weight, watcher, like_columns)
        if edges and len(columns) != 2:
            raise ValueError(
                f"an edge takes two columns, but {table.name} gives {listed(columns)}. "
                "Choose two with --key, or say what stands between them with --separator"
            )
        if not hashed and not edges and len(columns) > 1:
            raise ValueError(
                f"only the key type hashed takes several columns ({listed(columns)}). "
                "Choose one with --key"
            )
        sketch = make(columns if hashed else None)
        if (
            hashed and ungrouped(sketch).params["columns"] is None
        ):  # made in Python, and so by position
            columns.sort(key=choose(key or table.columns, table.columns, table.name).index)
        whole = key is None and like_columns is None
        needed = dict.fromkeys([*columns, *groups, *([weight] if weight else [])])
        scan = Scan(table, list(needed), kinds, whole)
        typed_groups = {name: kinds.get(name) for name in groups}
        if checkpoints:
            add = row_adder(sketch, columns, weight or 1, sketch.update, typed_groups)
            return sketch, checkpoints.add_rows(sketch, scan, add)
        return sketch, add_rows(sketch, scan, columns, weight or 1, typed_groups)


def choose_one(choice: str, columns: Sequence[str], owner: str, option: str) -> str:
    chosen = choose(choice, columns, owner)
    if len(chosen) != 1:
        raise ValueError(f"{option} takes one column, not {listed(chosen)}")
    return chosen[0]


def _require_no_change_as_header(table: TableReader, column: str, words: Iterable[str]) -> None:
    for line in table.dropped:
        if line.is_header and table.options.header is None and column in mentioned(*words):
            raise refusal(
                f"{table.name}, line {line.line}: this could be a row, since it has a word of "
                "--delta-values. ",
                line.remedy,
            )


def _key_columns(
    table: TableReader,
    key: Choice,
    ids: Choice,
    groups: Sequence[str],
    delta: str | None,
    watcher: Watcher,
    like: Sequence[str] | None,
) -> list[str]:
    apart = {delta, *groups} - set(like or ())
    others = [name for name in table.columns if name not in apart and name != delta]
    if key is None and groups and not others:
        raise ValueError(f"{table.name} has no column beside --by and --delta: pass --key")
    chosen = others if key is None else choose(key, table.columns, table.name)
    columns = key_order(choose(ids, table.columns, table.name), chosen)
    if delta in columns or not columns:
        raise ValueError(f"{table.name}: the column {delta} cannot be both --delta and the key")
    if like is None:
        return columns
    if not set(like) <= set(columns) or (key is not None and len(columns) > len(like)):
        raise ValueError(
            f"the sketch of --like has the columns {listed(like)}, but {table.name} gives "
            f"{listed(columns)}. Choose them with --key, or name them with --names"
        )
    if left_out := [name for name in columns if name not in like]:
        watcher.note(f"Left out, as the sketch of --like has no such column: {listed(left_out)}")
    return list(like)


def _columns_of_nothing(
    file: str,
    known: Sequence[str] | None,
    key: Choice,
    ids: Choice,
    others: set[str],
    hashed: bool,
) -> list[str] | None:
    """The columns for an empty shard, so that its sketch merges with the others."""
    if not hashed:
        return None
    names = sorted(mentioned(known) or mentioned(key, ids))
    if not known and (key is None or any(name.isdecimal() for name in names)):
        raise ValueError(f"{file} is empty, so its columns are unknown. Pass --like or --names")
    return key_order(choose(ids, names, file), (mentioned(key) or set(names)) - others)


def add_ids(
    finder: DuplicateFinder, files: Sequence[TableFile], key: str | None, watcher: Watcher
) -> int:
    """Update `finder` with a column of ids. Gives their number."""
    with ExitStack() as resources:
        table = open_files(files, mentioned(key), resources, watcher, Waiting([key]))
        if not table.columns:
            return 0
        if key is None and len(table.columns) > 1:
            raise ValueError(f"{table.name} has the columns {listed(table.columns)}: pass --key")
        column = choose_one(key or "1", table.columns, table.name, "--key")
        return add_rows(finder, Scan(table, [column]), [column], 1)
