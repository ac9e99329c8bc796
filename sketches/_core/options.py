"""The options that every class of the package has."""

from typing import Any

from sketches._shared import arguments

MAX_TAG_BYTES = 4096


def common_params(failure_rate: object, seed: object, tag: object) -> dict[str, Any]:
    return {"failure_rate": arguments.failure_rate(failure_rate), **seed_and_tag(seed, tag)}


def seed_and_tag(seed: object, tag: object) -> dict[str, Any]:
    if not isinstance(tag, str):
        raise TypeError(f"tag must be a string, not {arguments.show(tag)}")
    encoded = tag.encode(errors="ignore")
    if len(encoded) > MAX_TAG_BYTES or encoded.decode() != tag:
        raise ValueError(
            f"tag must be at most {MAX_TAG_BYTES} bytes of valid UTF-8, not {arguments.show(tag)}"
        )
    return {"seed": arguments.seed(seed), "tag": encoded.decode()}


def checked_confidence(value: object) -> float:
    confidence = arguments.real("confidence", value, 0, 1)
    if confidence in (0, 1):
        raise ValueError(f"confidence must lie strictly between 0 and 1, not {confidence}")
    return confidence
