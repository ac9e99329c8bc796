"""Every line of public_names.txt is a promise: lines may be added, and none changed or removed.

`python -m tests.test_public_names` prints the current list.
"""

import dataclasses
import importlib
import inspect
from pathlib import Path

import typer.main

from turnstile_cli._app import application

MODULES = [
    "sketches",
    "sketches.hashing",
    "sketches.dask",
    "sketches.spark",
    "sketches.extend",
    "algorithms.convolution",
    "algorithms.setfunctions",
    "algorithms.tables",
    "lowerbounds",
    "lowerbounds.experiments",
]


def signature(function):
    """Names, kinds and defaults, without the annotations."""
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith(tuple(MODULES))]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return sorted(name for name in names if not name.startswith("_") or name == "__call__")


def library_names():
    for module_name in MODULES:
        module = importlib.import_module(module_name)
        for name in sorted(module.__all__):
            value, path = getattr(module, name), f"{module_name}.{name}"
            if inspect.isclass(value) and issubclass(value, Exception):
                yield f"{path} < {', '.join(base.__name__ for base in value.__bases__)}"
            elif name in ("Sketch", "URProtocol"):  # for annotations, and never called
                yield path
            else:
                yield path + (signature(value) if callable(value) else "")
            for member in members(value) if inspect.isclass(value) else ():
                attribute = getattr(value, member, None)
                yield f"{path}.{member}" + (signature(attribute) if callable(attribute) else "")


def command_names():
    for name, command in sorted(typer.main.get_command(application()).commands.items()):
        for parameter in command.params:
            yield " ".join(["turnstile", name, *parameter.opts, *parameter.secondary_opts])


def test_public_names_and_signatures_are_pinned():
    pinned = Path(__file__).with_name("public_names.txt").read_text("utf-8").splitlines()
    assert [*library_names(), *command_names()] == pinned


if __name__ == "__main__":
    print(*library_names(), *command_names(), sep="\n")
