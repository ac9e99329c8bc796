"""What `turnstile query` says of each class of sketch."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from algorithms.tables.comparing import key_fields, read_out, reading_order
from algorithms.tables.reading import positions
from algorithms.tables.wording import plural
from sketches import (
    CompactSampler,
    DecodeError,
    DistinctCounter,
    Entries,
    Estimate,
    GraphSketch,
    Grouped,
    HashedKey,
    HeavyHitters,
    LpSampler,
    SetRecovery,
    Sketch,
)
from turnstile_cli._output import CUT, Cell, cut_json, estimate_json, estimate_text


class Answer(NamedTuple):
    json: dict[str, Any]
    columns: Sequence[str]
    rows: Sequence[tuple[Sequence[Cell], int, int | None]]
    """Each is its fields, its count, and its digest if the fields are cut short."""
    summary: str
    has_counts: bool = True
    """If not, the rows are their fields alone."""
    on_cut_keys: str = "A larger --key-bytes keeps more of them."

    def remarks(self) -> list[str]:
        if all(digest is None for _, _, digest in self.rows):
            return [self.summary]
        return [self.summary, f"Keys marked {CUT} are cut short. {self.on_cut_keys}"]


def answer_of(sketch: Sketch) -> Answer:
    if isinstance(sketch, Grouped):
        return _groups(sketch)
    if isinstance(sketch, DistinctCounter):
        return _distinct(sketch)
    if isinstance(sketch, HeavyHitters):
        return _heavy(sketch)
    if isinstance(sketch, GraphSketch):
        return _graph(sketch)
    if isinstance(sketch, LpSampler):
        return _weighted(sketch)
    if isinstance(sketch, CompactSampler):
        return _compact(sketch)
    if isinstance(sketch, SetRecovery):
        advice = "A set keeps only digests: diff it with a table, or make it with a --key-type."
        return _exact(sketch)._replace(on_cut_keys=advice)
    return _exact(sketch)


def _exact(sketch: Sketch) -> Answer:
    return _listed(sketch, *read_out(sketch))


def _compact(sketch: CompactSampler) -> Answer:
    entries = sketch.sample()
    size = len(entries)
    if entries.complete:
        return _listed(sketch, entries, Estimate(size, size, size, exact=True))
    summary = f"A uniform sample of {plural(size, 'key')}, out of more."
    return _listed(sketch, entries, None)._replace(summary=summary)


def _listed(sketch: Sketch, entries: Entries, support: Estimate | None) -> Answer:
    counts: Mapping[Any, int] = entries
    keys = plural(len(entries), "key")
    if entries.complete:
        counts = dict(sorted(entries.items(), key=lambda item: reading_order(key_fields(item[0]))))
        summary = f"{keys}: every one whose count is not zero."
    elif support is None:
        summary = f"{keys} of more, and not a uniform sample. Use --kind sampler for one."
    else:
        summary = f"A uniform sample of {keys}, out of {estimate_text(support)}."
    head = {"complete": entries.complete, "support": estimate_json(support)}
    return _keys(sketch, counts, head, summary)


def _weighted(sketch: LpSampler) -> Answer:
    sample, power = sketch.sample(), sketch.params["p"]
    summary = f"A sample of {plural(len(sample), 'key')}, drawn by |count|^{power:g}."
    head = {"complete": False, "support": None}
    return _keys(sketch, sample, head, f"{summary} Counts are estimates.")


def _heavy(sketch: HeavyHitters) -> Answer:
    top, error = sketch.top(), sketch.error()
    summary = f"{plural(len(top), 'key')}, the heaviest first. {_counts_within(error)}"
    if error and len(top) < sketch.params["k"]:
        summary += " No other stands out from the noise."
    return _keys(sketch, top, {"error": error}, summary)


def _counts_within(error: int) -> str:
    return f"Each count is within {error:,} of the truth." if error else "Counts are exact."


def _distinct(sketch: DistinctCounter) -> Answer:
    estimate = sketch.estimate_support()
    summary = f"Keys whose count is not zero: {estimate_text(estimate)}."
    rows = [(estimate[:3], 0, None)]
    json = {"support": estimate_json(estimate)}
    return Answer(json, ["keys", "lower", "upper"], rows, summary, has_counts=False)


def _graph(sketch: GraphSketch) -> Answer:
    """From the forest, since `components()` has an entry for each of up to 2**30 vertices."""
    components = _trees(sketch.spanning_forest().tolist())
    rows = [((tree[0], vertex), 0, None) for tree in components for vertex in tree]
    summary = (
        f"{plural(len(components), 'component')} of two or more vertices. "
        f"Vertices with no edge: {sketch.params['n'] - len(rows):,}."
    )
    json = {"components": components}
    return Answer(json, ["component", "vertex"], rows, summary, has_counts=False)


def _trees(forest: list[list[int]]) -> list[list[int]]:
    """The vertices of each tree, all in rising order."""
    neighbours = defaultdict(list)
    for first, second in forest:
        neighbours[first].append(second)
        neighbours[second].append(first)
    trees = []
    for least in sorted(neighbours):
        if least in neighbours:
            tree = [least]
            for vertex in tree:
                tree += [other for other in neighbours.pop(vertex) if other in neighbours]
            trees.append(sorted(tree))
    return trees


def _keys(sketch: Sketch, counts: Mapping[Any, int], head: dict[str, Any], summary: str) -> Answer:
    rows = [
        (key_fields(key), count, key.digest if getattr(key, "truncated", False) else None)
        for key, count in counts.items()
    ]
    width = max((len(fields) for fields, _, _ in rows), default=1)
    columns = list(sketch.params.get("columns") or (positions(width) if width > 1 else ["key"]))
    entries = [
        {"key": _key_json(key), "count": count, **cut_json(digest)}
        for key, (_, count, digest) in zip(counts, rows, strict=True)
    ]
    return Answer({**head, "columns": columns, "entries": entries}, columns, rows, summary)


def _key_json(key: object) -> Any:
    if isinstance(key, HashedKey):
        return key.fields
    return key if isinstance(key, int) else key_fields(key)[0]


def _groups(sketch: Grouped[Any]) -> Answer:
    like = sketch.params["like"]
    blank, answers = answer_of(like), []
    for group, member in sketch.items():
        cells = [_group_cell(field) for field in (group if isinstance(group, tuple) else [group])]
        try:
            answers.append((cells if isinstance(group, tuple) else cells[0], answer_of(member)))
        except DecodeError as error:
            raise DecodeError(f"the group {', '.join(map(str, cells))}: {error}") from None
    labels = [group if isinstance(group, list) else [group] for group, _ in answers]
    width = max(map(len, labels), default=1)
    columns = max((answer.columns for _, answer in answers), key=len, default=blank.columns)
    names = ["group"] if width == 1 else [f"group{place + 1}" for place in range(width)]
    while set(names) & set(columns):
        names = [f"_{name}" for name in names]
    rows = [
        ([*label, *[None] * (width - len(label)), *fields], count, digest)
        for label, (_, answer) in zip(labels, answers, strict=True)
        for fields, count, digest in answer.rows
    ]
    json = [{"group": group, **answer.json} for group, answer in answers]
    summary = f"{plural(len(json), 'group')}."
    if isinstance(like, HeavyHitters):
        summary += f" {_counts_within(max((group['error'] for group in json), default=0))}"
    elif isinstance(like, DistinctCounter):
        summary += " Each estimate has its 95% interval."
    elif isinstance(like, LpSampler):
        summary += " Each lists a sample, whose counts are estimates."
    elif partial := sum(group.get("complete") is False for group in json):
        summary += f" Of {partial:,}, only some of the keys are listed."
    return Answer(
        {"groups": json}, [*names, *columns], rows, summary, blank.has_counts, blank.on_cut_keys
    )


def _group_cell(field: Any) -> Cell:
    return field.isoformat() if isinstance(field, date) else field
