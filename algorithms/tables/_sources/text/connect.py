"""The values that Kafka Connect's JSON stands for, given the schema that comes with it."""

from base64 import b64decode
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from algorithms.tables._types import spellings
from sketches._shared.keys import instant_text, json_text, time_text

Decoder: TypeAlias = Callable[[Any], Any]


def decoder(schema: dict[str, Any]) -> Decoder:
    """From a field's JSON value to one with the canonical text that it has in its table."""
    decode = _decoder(schema)
    return lambda value: None if value is None else decode(value)


def _decoder(schema: dict[str, Any]) -> Decoder:
    name = str(schema.get("name", ""))
    for prefix in ("io.debezium.time.", "io.debezium.data.", "org.apache.kafka.connect.data."):
        name = name.removeprefix(prefix)
    if name == "Decimal":
        return partial(_decimal, scale=int(schema["parameters"]["scale"]))
    if schema["type"] == "array":
        item = decoder(schema["items"])
        return lambda values: [item(value) for value in values]
    return _BY_NAME.get(name) or _BY_TYPE.get(schema["type"]) or (lambda value: value)


def _bytes(value: str) -> bytes:
    return b64decode(value, validate=True)


def _decimal(value: Any, scale: int) -> Decimal:
    """The unscaled integer in base 64, or with `decimal.format=numeric` a number."""
    if not isinstance(value, str):
        return Decimal(getattr(value, "text", value))
    return Decimal(f"{int.from_bytes(_bytes(value), signed=True)}e{-scale}")


def _instant(text: str) -> str:
    return text if text.endswith("infinity") else spellings.instant(text)


def _ticks(text: Callable[[int, int], str], scale: int, ticks: int) -> str:
    if type(ticks) is not int:
        raise ValueError(ticks)
    return text(ticks, scale)


_SCALES = {"": 3, "Micro": 6, "Nano": 9}
_BY_NAME: dict[str, Decoder] = {
    **{f"{unit}Timestamp": partial(_ticks, instant_text, scale) for unit, scale in _SCALES.items()},
    **{f"{unit}Time": partial(_ticks, time_text, scale) for unit, scale in _SCALES.items()},
    "Date": lambda days: _ticks(instant_text, 0, days * 86_400),
    "ZonedTimestamp": _instant,
    "IsoTimestamp": _instant,
    "IsoDate": lambda text: _instant(text.removesuffix("Z")),
    "IsoTime": lambda text: spellings.time_of_day(text.removesuffix("Z")),
    "MicroDuration": lambda micros: np.timedelta64(int(micros), "us"),
    "NanoDuration": lambda nanos: np.timedelta64(int(nanos), "ns"),
    "Json": json_text,
    "VariableScaleDecimal": lambda value: _decimal(value["value"], value["scale"]),
}
_BY_TYPE: dict[str, Decoder] = {
    "bytes": _bytes,
    **dict.fromkeys(["float", "float32"], lambda value: np.float32(float(value))),
    **dict.fromkeys(["double", "float64"], float),  # also "NaN" and "Infinity", which are strings
}
