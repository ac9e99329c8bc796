import io
import json
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from turnstile_cli._app import run


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def turnstile(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder. Further keywords are files to write first."""
    monkeypatch.chdir(tmp_path)

    def turnstile(line, *, stdin=b"", status=0, **files):
        for name, content in files.items():
            Path(name).write_bytes(content.encode())
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        outcome = Outcome(run(shlex.split(line)), *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return turnstile
