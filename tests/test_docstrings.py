"""Every public class and function explains its parameters, and has an example that runs."""

import doctest
import importlib
import inspect
import pickle
import re

import pytest

from tests.test_public_names import MODULES, members

NO_EXAMPLE = {"lowerbounds.URProtocol"}
RUN_ON_SPARK = {"sketches.spark.sketch"}  # by test_spark.py, which has the one session


def exported():
    for module_name in MODULES:
        module = importlib.import_module(module_name)
        for name in module.__all__:
            if not inspect.ismodule(value := getattr(module, name)):
                yield f"{module_name}.{name}", value


def methods():
    seen = set()
    for path, kind in exported():
        for name in members(kind) if inspect.isclass(kind) else ():
            method = getattr(kind, name, None)
            if callable(method) and inspect.isroutine(method) and method.__qualname__ not in seen:
                seen.add(method.__qualname__)
                yield f"{path}.{name}", method


EXPORTED, METHODS = dict(exported()), dict(methods())


def takes_options(value):
    """Errors take a message, and the fields of a result are described as its attributes."""
    return not (inspect.isclass(value) and issubclass(value, BaseException))


@pytest.mark.parametrize("path", [*EXPORTED, *METHODS])
def test_every_parameter_is_explained(path):
    value = (EXPORTED | METHODS)[path]
    text = value.__doc__
    assert text, "there is no docstring"
    if takes_options(value) and not getattr(value, "_is_protocol", False):
        names = set(inspect.signature(value).parameters) - {"self"}
        assert {name for name in names if not re.search(rf"\b{name}\b", text)} == set()


@pytest.mark.parametrize("path", [p for p in [*EXPORTED, *METHODS] if p not in RUN_ON_SPARK])
def test_the_example_runs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (EXPORTED | METHODS)[path].__doc__ or ""
    example = doctest.DocTestParser().get_doctest(text, {}, path, None, None)
    assert example.examples or path in METHODS or path in NO_EXAMPLE, "there is no example"
    report = []
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE | doctest.IGNORE_EXCEPTION_DETAIL
    failed, _ = doctest.DocTestRunner(optionflags=flags).run(example, out=report.append)
    assert not failed, "".join(report)


@pytest.mark.parametrize("path", EXPORTED)
def test_the_source_can_be_found(path):
    value = EXPORTED[path]
    assert value.__name__ in inspect.getsource(value)
    assert pickle.loads(pickle.dumps(value)) is value
