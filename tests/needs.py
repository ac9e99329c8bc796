"""Skips a test whose server or driver is not installed, except where all of them have to be."""

import os
import shutil
from importlib.util import find_spec

import pytest

SWITCH = "TURNSTILE_TEST_EVERYTHING"
"""`.ci/run` sets this variable, which turns each such skip into a failure."""


def missing(reason):
    __tracebackhide__ = True
    if os.environ.get(SWITCH):
        pytest.fail(f"{reason}, and {SWITCH} is set", pytrace=False)
    pytest.skip(reason, allow_module_level=True)


def need_modules(*names):
    """For a test, a fixture or the top of a file. Nothing is imported."""
    __tracebackhide__ = True
    for name in names:
        if find_spec(name) is None:
            missing(f"the module {name} is not installed")


def need_program(name, package, folders=()):
    """The path of a program from Debian's `package`, in `folders` or else on the PATH."""
    __tracebackhide__ = True
    path = shutil.which(name, path=os.pathsep.join([*map(str, folders), *os.get_exec_path()]))
    return path or missing(f"{name} is not installed (apt-get install {package})")
