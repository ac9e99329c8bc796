"""The choice among AVX2, portable C++ and NumPy kernels."""

import os
import warnings
from importlib.util import find_spec

COMPILED = find_spec("sketches._cells._native") is not None
"""Whether the extension modules were built. Import any `_native` only if so."""

_active: str | None = None


def available() -> tuple[str, ...]:
    """The backends that can run here, fastest first."""
    if not COMPILED:
        return ("numpy",)
    from sketches._cells._native import has_avx2

    return ("avx2", "portable", "numpy") if has_avx2() else ("portable", "numpy")


def backend() -> str:
    """The kernels in use: `"avx2"`, `"portable"` or `"numpy"`.

    The environment variable `TURNSTILE_BACKEND` forces one. All give the same results.

    Raises:
        RuntimeError: `TURNSTILE_BACKEND` names a backend that cannot run here.

    Example:
        >>> import sketches
        >>> isinstance(sketches.backend(), str)
        True
    """
    global _active
    if _active is None:
        _active = _choose()
    return _active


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
            "Reinstall it with a C++ compiler, or set TURNSTILE_BACKEND=numpy to silence this.",
            RuntimeWarning,
            stacklevel=2,
        )
    return choices[0]
