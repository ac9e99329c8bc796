"""The choice among the builds of the C++ kernels, and NumPy."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

COMPILED = find_spec("sketches._cells._native") is not None
"""Whether the extension modules were built. Import any `_native` only if so."""

NATIVE_CHOICE = bytearray(1)
"""The index of the active build. Every extension reads it: see native/common/backend.h."""

_active: str | None = None


def available() -> tuple[str, ...]:
    """The backends that can run here, fastest first."""
    return (*reversed(_builds()), "numpy")


def backend() -> str:
    """The kernels in use: `"avx512"`, `"avx2"`, `"neon"`, `"portable"` or `"numpy"`.

    It is the fastest that the processor can run, unless the environment variable
    `TURNSTILE_BACKEND` names another. All give the same results.

    Raises:
        RuntimeError: `TURNSTILE_BACKEND` names one that cannot run here.

    Examples:
        >>> import sketches
        >>> sketches.backend() in ("avx512", "avx2", "neon", "portable", "numpy")
        True
    """
    return _active or _activate(_choose())


@contextmanager
def using(name: str) -> Iterator[None]:
    """Switches the whole process to one of `available()`, for tests and benchmarks."""
    before = backend()
    _activate(name)
    try:
        yield
    finally:
        _activate(before)


def _builds() -> list[str]:
    if not COMPILED:
        return []
    from sketches._cells._native import backends

    return backends()


def _activate(name: str) -> str:
    global _active
    NATIVE_CHOICE[0] = 0 if name == "numpy" else _builds().index(name)
    _active = name
    return name


def _choose() -> str:
    choices = available()
    forced = os.environ.get("TURNSTILE_BACKEND")
    if forced:
        if forced not in choices:
            raise RuntimeError(
                f"TURNSTILE_BACKEND is {forced!r}, but this installation offers only: "
                + ", ".join(choices)
            )
        return forced
    if not COMPILED:
        warnings.warn(
            "turnstile-sketches has no C++ kernels here and runs on NumPy, which is slower. "
            "Reinstall it with a C++20 compiler, or set TURNSTILE_BACKEND=numpy to silence this.",
            RuntimeWarning,
            stacklevel=2,
        )
    return choices[0]
