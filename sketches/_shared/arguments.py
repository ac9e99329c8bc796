"""Checks of options, so that every package refuses a bad one in the same words."""

import importlib
import numbers
import os
import reprlib
from types import ModuleType

MIN_FAILURE_RATE = 2.0**-64


def show(value: object) -> str:
    """A short, printable form of a user's value, for an error message."""
    if isinstance(value, int) and value.bit_length() > 256:
        return f"an integer of {value.bit_length()} bits"
    return reprlib.repr(value)


def integer(name: str, value: object, low: int, high: int | None = None) -> int:
    """`value` as an `int` from `low` to `high`, both included."""
    # NumPy counts a duration as integral, but gives it no `__index__`.
    if isinstance(value, bool) or not (
        isinstance(value, numbers.Integral) and hasattr(value, "__index__")
    ):
        raise TypeError(f"{name} must be an integer, not {show(value)}")
    number = int(value)
    if number < low or (high is not None and number > high):
        bounds = f"at least {low:,}" if high is None else f"from {low:,} to {high:,}"
        raise ValueError(f"{name} must be {bounds}, not {show(number)}")
    return number


def real(name: str, value: object, low: float, high: float) -> float:
    """`value` as a `float` from `low` to `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {show(value)}")
    if value < low or not value <= high:
        raise ValueError(f"{name} must be from {low:.16g} to {high:.16g}, not {show(value)}")
    return float(value)


def failure_rate(value: object) -> float:
    return real("failure_rate", value, MIN_FAILURE_RATE, 0.5)


def seed(value: object) -> int:
    return integer("seed", value, 0, 2**64 - 1)


def workers(value: object) -> int:
    """The number of threads to use: -1 means one for each core, which is also the most."""
    count = integer("workers", value, -1)
    if count == 0:
        raise ValueError("workers must be at least 1, or -1 for all cores, not 0")
    if count == 1:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(count, cores or 1) if count > 0 else cores or 1


def optional_module(name: str, extra: str) -> ModuleType:
    """Import a module that an extra provides, or say how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(
            f"this needs {name.partition('.')[0]}, from the {extra!r} extra: "
            f'run pip install ".[{extra}]" in a clone of turnstile-sketches'
        ) from error
