"""Keeps pickles apart from the layout of the source.

A class keeps the `__module__` that defines it, which `inspect.getsource` needs. Its instances are
pickled under the name that its package exports, which is the one that will not move.
"""

import copyreg
import inspect
import sys
from functools import partial
from importlib import import_module
from operator import attrgetter
from types import ModuleType
from typing import Any


def publish(package: str) -> None:
    """Make pickles name whatever is in the `__all__` of `package` by that package."""
    module = sys.modules[package]
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.isfunction(value):
            value.__module__ = package
        elif inspect.isclass(value):
            copyreg.pickle(value, partial(_reduce, package, name))


def keep_loading(old_module: str, **classes: type) -> None:
    """Let pickles that name `classes` in a module that is gone still find them."""
    name = old_module
    while name not in sys.modules:
        sys.modules[name] = ModuleType(name, "Holds the names that stored pickles use.")
        name = name.rpartition(".")[0]
    vars(sys.modules[old_module]).update(classes)


class _Export:
    """Stands for an attribute of a package, and is unpickled as that attribute."""

    def __init__(self, package: str, path: str) -> None:
        self._package, self._path = package, path

    def __reduce__(self) -> tuple[Any, ...]:
        from pkgutil import resolve_name

        return resolve_name, (f"{self._package}:{self._path}",)

    def _resolve(self) -> Any:
        return attrgetter(self._path)(import_module(self._package))

    def __call__(self, *arguments: Any) -> Any:
        """`copy.copy` calls the parts of a reduction as they are."""
        return self._resolve()(*(a._resolve() if type(a) is _Export else a for a in arguments))


def _reduce(package: str, name: str, instance: Any) -> Any:
    make, arguments, *rest = instance.__reduce_ex__(4)
    exported = _Export(package, name)
    if make is copyreg.__newobj__:  # type: ignore[attr-defined]
        return _Export(package, f"{name}.__new__"), (exported, *arguments[1:]), *rest
    return exported if make is type(instance) else make, arguments, *rest
