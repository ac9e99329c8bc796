"""Decodes in a new interpreter, which has none of the globals that Alice may have written to.

The interpreter is started with `-c`, so the user's script is not run again and needs no guard.
cloudpickle sends by value whatever that script or notebook defines.
"""

import os
import pickle
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np

from lowerbounds._code import DamagedCode, SubsetCode
from lowerbounds._protocol import URProtocol
from lowerbounds._trials import Trial, encode_trials

Outcome: TypeAlias = Literal["decoded", "undecoded", "differs", "unsent", "not tried"]

_SERVE = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(sys.argv[1])"
_MOST_CODES = 3
_START_SECONDS, _SLOWDOWN = 120, 20  # It may take this long to start, and work this much slower.

_serving = False  # A module that calls `run` as it is imported must not start a chain of processes.


class _Unsent(Exception):
    """The protocol could not be run in another process."""


@dataclass(frozen=True)
class _Coder:
    """A protocol with the options of its code."""

    protocol: URProtocol
    scheme: str
    m: int | None
    K: int | None

    def encode(self, count: int) -> list[Trial]:
        """Sets that no earlier run can have shown to Alice."""
        seed = secrets.randbits(63)
        return list(encode_trials(self.protocol, self.scheme, count, seed, self.m, self.K))

    def decodes(self, trials: list[Trial]) -> bool:
        for trial in trials:
            code = SubsetCode(
                self.protocol, scheme=self.scheme, seed=trial.seed, m=self.m, K=self.K
            )
            try:
                if not np.array_equal(code.decode(trial.data), trial.subset):
                    return False
            except DamagedCode:
                return False
        return True


class FreshProcess:
    """Holds a protocol as it was when this was made, which must be before Alice runs."""

    def __init__(self, protocol: URProtocol, scheme: str, m: int | None, K: int | None) -> None:
        self._coder = _Coder(protocol, scheme, m, K)
        self._pickled = None if _serving or hasattr(sys, "frozen") else _by_value(self._coder)
        self._seconds = float(_START_SECONDS)

    def check(self, trials: int) -> Outcome:
        """Whether codes that are written here can be read there."""
        if self._pickled is None:
            return "unsent"
        count, start = min(trials, _MOST_CODES), time.monotonic()
        codes = self._coder.encode(count)
        self._seconds += _SLOWDOWN * (time.monotonic() - start)
        try:
            if self._call(_Coder.decodes, codes):
                return "decoded"
            # An honest protocol may rest on something that was set up here and did not travel.
            # Between two fresh processes there is no such excuse.
            codes = self._call(_Coder.encode, count)
            return "differs" if self._call(_Coder.decodes, codes) else "undecoded"
        except _Unsent:
            return "unsent"

    def _call(self, method: Callable[[_Coder, Any], Any], argument: object) -> Any:
        """The result of a method of the coder, from a process of its own."""
        environment = {"PYTHONHASHSEED": "0"} | dict(os.environ)
        try:
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, "job").write_bytes(pickle.dumps((self._pickled, method, argument)))
                subprocess.run(
                    [sys.executable, "-c", _SERVE, folder, *map(str, sys.path)],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=environment,
                    timeout=self._seconds,
                    check=True,
                )
                return pickle.loads(Path(folder, "result").read_bytes())
        except (OSError, subprocess.SubprocessError) as error:
            raise _Unsent from error


def serve(folder: str) -> None:
    """The whole life of the fresh process."""
    global _serving
    _serving = True
    coder, method, argument = pickle.loads(Path(folder, "job").read_bytes())
    Path(folder, "result").write_bytes(pickle.dumps(method(pickle.loads(coder), argument)))


def _by_value(coder: _Coder) -> bytes | None:
    """A module that is still being imported is as a script: importing it would run it again."""
    import cloudpickle

    running = [
        module
        for name, module in list(sys.modules.items())
        if getattr(getattr(module, "__spec__", None), "_initializing", False)
        and name not in cloudpickle.list_registry_pickle_by_value()
    ]
    for module in running:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(coder))
    except Exception:
        return None
    finally:
        for module in running:
            cloudpickle.unregister_pickle_by_value(module)
