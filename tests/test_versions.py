"""The script behind `make test-lowest` and `make test-newest`."""

import os
import runpy
import sys

import pytest

from tests.test_docs import ROOT

SCRIPT = runpy.run_path(str(ROOT / ".ci" / "versions.py"))


def test_each_lower_bound_becomes_an_exact_version():
    project = """
        build-system.requires = ["builder>=0.11"]
        project.dependencies = ["a-b[x,y] >= 2.0, <3", "free", "c<9,>=1; os_name == 'nt'"]
        project.optional-dependencies.more = ["d>=2025.1", "e; python_version >= '3.12'"]
    """
    expected = ["a-b==2.0", "builder==0.11", "c==1; os_name == 'nt'", "d==2025.1"]
    assert SCRIPT["lowest"](project) == expected


@pytest.mark.skipif(os.name != "posix", reason="the stand-ins for Python are shell scripts")
def test_the_newest_python_that_runs_is_found(tmp_path, monkeypatch):
    for version, script in ("3.98", "echo 3 98 0"), ("3.99", "exit 127"), ("3.20", "echo 3 20 9"):
        python = tmp_path / "versions" / version / "bin" / f"python{version}"
        python.parent.mkdir(parents=True)
        python.write_text(f"#!/bin/sh\n{script}\n")
        python.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("PYENV_ROOT", str(tmp_path))
    assert SCRIPT["newest"]().name == "python3.98"
    monkeypatch.setenv("PYENV_ROOT", str(tmp_path / "none"))
    assert str(SCRIPT["newest"]()) == sys.executable
