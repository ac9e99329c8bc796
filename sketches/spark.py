"""Sketches of Spark dataframes: each partition is sketched where it lies, and a tree merges them.

Only the dataframe API is used, so Spark Connect works too. That API does not tell the number of
partitions, so the tree has two rounds of merging, and Spark chooses how many tasks each has.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, overload

from sketches._cluster.partitions import Sketcher, Updates
from sketches._core.sketch import Sketch
from sketches._keys.pieces import is_instance
from sketches._shared.arguments import integer, optional_module, show
from sketches._shared.batch import MAX_COUNT
from sketches._shared.cluster import FAN_IN

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

__all__ = ["sketch"]

S = TypeVar("S", bound=Sketch)
_INTEGERS = "byte", "short", "integer", "long"
_TEXTS = "string", "decimal", "timestamp_ntz"
_FIXED_WIDTH = (
    *_INTEGERS,
    "boolean",
    "float",
    "double",
    "decimal",
    "date",
    "timestamp",
    "timestamp_ntz",
)
_BATCH_BYTES = "spark.sql.execution.arrow.maxBytesPerBatch"
_BATCH_ROWS = "spark.sql.execution.arrow.maxRecordsPerBatch"


class _Column(NamedTuple):
    values: Any
    name: str
    type: Any


@overload
def sketch(
    df: "DataFrame", like: S, *, key: Any = None, delta: Any = None, by: None = None
) -> S: ...
@overload
def sketch(
    df: "DataFrame", like: Sketch, *, key: Any = None, delta: Any = None, by: Any
) -> "DataFrame": ...
def sketch(
    df: "DataFrame", like: Sketch, *, key: Any = None, delta: Any = None, by: Any = None
) -> Any:
    """The sketch of a Spark dataframe, or with `by`, a dataframe of one sketch for each group.

    A column is a name, or an expression such as `functions.col("a") + 1`.

    Args:
        df: The updates, one a row.
        like: Gives the class and options. Its counts are ignored, and it does not change.
        key: A column or a list of them. By default the `columns` of `like`, or else the row less
            the columns that `delta` and `by` name.
        delta: A column of integers, or one integer for all rows. By default 1.
        by: A column or a list of them. The result then has those columns, and a binary column
            `sketch` for `sketches.from_bytes`. A group whose counts are all zero has no row. As
            with any dataframe, nothing runs until it is used.

    Raises:
        TypeError, ValueError: An argument is not valid. A bad key fails the job with Spark's
            `PythonException`, whose text names it.

    Examples:
        >>> import pyspark.sql, sketches
        >>> spark = pyspark.sql.SparkSession.builder.getOrCreate()
        >>> log = spark.createDataFrame([(7, 1), (8, 1), (7, -1)], ["id", "change"])
        >>> sketches.spark.sketch(log, sketches.SparseRecovery(10), delta="change").recover()
        Entries({8: 1}, complete=True)
    """
    optional_module("pyspark.sql", "spark")
    from sketches._cluster import spark_tasks

    _require_table(df)
    sketcher = Sketcher(like, grouped=by is not None)
    groups = [] if by is None else _groups(df, by)
    if delta is None or isinstance(delta, Integral):
        shared, deltas = integer("delta", 1 if delta is None else delta, -MAX_COUNT, MAX_COUNT), []
    else:
        shared, deltas = None, [_delta_column(df, delta)]
    if key is None:
        key = _default_key(df, sketcher, deltas, groups)
    keys = _columns(df, "key", key)

    inputs = [one.values for one in keys + deltas] + list(map(_stored, groups))
    rows = df.select([values.alias(f"_{place}") for place, values in enumerate(inputs)])
    is_row = isinstance(key, list | tuple)
    layout = spark_tasks.Layout([one.name for one in keys], is_row, shared, len(groups))
    stored = [
        f"group{place} {'string' if _is_text(g) else 'long'}" for place, g in enumerate(groups)
    ]
    files = rows.mapInArrow(
        partial(spark_tasks.sketch_batches, sketcher, layout),
        ", ".join([*stored, "task long", "sketch binary"]),
    )
    merger = Sketcher(sketcher.like, grouped=False)
    if not groups:
        with _unmeasured_batches(rows):
            last = _merged(files, merger, FAN_IN, FAN_IN).collect()
        return merger.merge(row.sketch for row in last)
    # The groups spread the merging over many tasks already, so a branch may be wider.
    files = _merged(files, merger, FAN_IN**2, None)
    return files.select(*map(_restored, groups, files.columns), "sketch")


def _merged(files: Any, merger: Sketcher, *fan_ins: int | None) -> Any:
    """In each round, the files of a group from that many tasks meet, or from all for `None`."""
    from pyspark.sql import functions

    from sketches._cluster.spark_tasks import merge_batches

    labels, schema = files.columns[:-2], files.schema
    for fan_in in fan_ins:
        branch = [functions.floor(functions.col("task") / fan_in)] if fan_in else []
        files = files.repartition(*labels, *branch)
        if labels:
            files = files.sortWithinPartitions(*labels)
        files = files.mapInArrow(partial(merge_batches, merger), schema)
    return files


@contextmanager
def _unmeasured_batches(rows: Any) -> Iterator[None]:
    """Lifts Spark's limit on the bytes of an Arrow batch, where the limit on its rows is enough.

    Spark measures the batch again after each row, which takes longer than all else in the job.
    """
    from pyspark.errors import AnalysisException

    settings, is_lifted = rows.sparkSession.conf, False
    with suppress(AnalysisException):  # some services hide the settings
        if (
            all(field.dataType.typeName() in _FIXED_WIDTH for field in rows.schema)
            and settings.get(_BATCH_BYTES, None) is None
            and 0 < int(settings.get(_BATCH_ROWS)) <= 10**5
        ):
            settings.set(_BATCH_BYTES, str(2**31 - 1))  # the one value that is never compared
            is_lifted = True
    try:
        yield
    finally:
        if is_lifted:
            settings.unset(_BATCH_BYTES)


def _require_table(df: Any) -> None:
    if not any(
        is_instance(df, module, "DataFrame")
        for module in ("pyspark.sql", "pyspark.sql.connect.dataframe")
    ):
        is_pandas_api = is_instance(df, "pyspark.pandas", "DataFrame")
        hint = "call its to_spark()" if is_pandas_api else "update takes data that is in memory"
        raise TypeError(f"df must be a Spark dataframe, not {type(df).__name__}; {hint}")
    if df.isStreaming:
        raise ValueError(
            "df is a stream, which has no end: sketch each of its batches in "
            "df.writeStream.foreachBatch, and add them up"
        )


def _columns(df: Any, argument: str, choice: Any) -> list[_Column]:
    from pyspark.errors import AnalysisException
    from pyspark.sql import Column, functions

    columns = list(choice) if isinstance(choice, list | tuple) else [choice]
    if not columns or not all(isinstance(column, str | Column) for column in columns):
        raise TypeError(
            f"{argument} cannot be {show(choice)}: pass the name of a column, or an expression "
            "from pyspark.sql.functions"
        )
    # A dot in a name leads into a struct only if no column has that very name.
    quoted = {name: "`" + name.replace("`", "``") + "`" for name in df.columns}
    columns = [functions.col(quoted.get(c, c)) if isinstance(c, str) else c for c in columns]
    try:
        fields = df.select(columns).schema.fields
    except AnalysisException as error:
        raise ValueError(f"{argument} does not fit the dataframe: {error}") from None
    if len(fields) != len(columns):
        raise ValueError(f"each entry of {argument} must be one column, not {show(choice)}")
    return [_Column(c, f.name, f.dataType) for c, f in zip(columns, fields, strict=True)]


def _default_key(df: Any, sketcher: Sketcher, deltas: list[_Column], groups: list[_Column]) -> Any:
    def place(column: _Column) -> str | None:
        """Spark ignores the case of a name, unless told not to."""
        alike = (name for name in df.columns if name.lower() == column.name.lower())
        return column.name if column.name in df.columns else next(alike, None)

    delta, by = place(deltas[0]) if deltas else None, list(map(place, groups))
    if deltas and delta is None and len(df.columns) > 1 and not sketcher.like.params.get("columns"):
        raise TypeError(
            "an expression for delta needs a key to go with it: in a whole row, the columns that "
            "tell an insert from a delete would keep the two from cancelling"
        )
    key = sketcher.settle(Updates(None, delta, by), df.columns).key
    return df.columns if key is None else key


def _delta_column(df: Any, delta: Any) -> _Column:
    [column] = _columns(df, "delta", [delta])
    if column.type.typeName() not in _INTEGERS:
        raise TypeError(
            f"delta must be a column of integers, but {show(column.name)} has the type "
            f'{column.type.simpleString()}; if its values are whole, use cast("long")'
        )
    return column


def _groups(df: Any, by: Any) -> list[_Column]:
    groups = _columns(df, "by", by)
    for group in groups:
        if group.type.typeName() not in (*_INTEGERS, *_TEXTS, "boolean", "date", "timestamp"):
            raise TypeError(
                f"by takes integers, decimals, booleans, text, dates and timestamps, but "
                f"{show(group.name)} has the type {group.type.simpleString()}: cast it"
            )
    names = [group.name for group in groups]
    if len({"sketch", *map(str.lower, names)}) <= len(names):
        raise ValueError(
            f"the columns of by need names that differ from each other and from 'sketch', not "
            f"{show(names)}: rename one with alias"
        )
    return groups


def _is_text(group: _Column) -> bool:
    return group.type.typeName() in _TEXTS


def _stored(group: _Column) -> Any:
    """As integers or text, which depend on no time zone, nor on Python's range of dates."""
    from pyspark.sql import functions

    count = {"date": functions.unix_date, "timestamp": functions.unix_micros}
    kind = group.type.typeName()
    values = count[kind](group.values) if kind in count else group.values
    return values.cast("string" if _is_text(group) else "long")


def _restored(group: _Column, label: str) -> Any:
    from pyspark.sql import functions

    values = functions.col(label)
    if group.type.typeName() == "date":
        values = functions.date_from_unix_date(values.cast("int"))
    elif group.type.typeName() == "timestamp":
        values = functions.timestamp_micros(values)
    elif group.type.typeName() != "string":  # a collation could make two of the groups equal
        values = values.cast(group.type)
    return values.alias(group.name)
