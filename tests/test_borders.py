"""Other packages reach a sketch through its public verbs and `sketches._shared` alone."""

import ast
import subprocess
import sys

import pytest

import sketches
from tests.test_docs import ROOT

OUTSIDE = ["algorithms", "lowerbounds", "turnstile_cli", "benchmarks", "examples"]


def private_attributes():
    classes = [getattr(sketches, name) for name in sketches.__all__]
    classes = [c for c in classes if isinstance(c, type) and issubclass(c, sketches.Sketch)]
    names = {name for owner in [*classes, sketches.L0Sampler()] for name in dir(owner)}
    return {name for name in names if name.startswith("_") and not name.startswith("__")}


@pytest.mark.parametrize("folder", OUTSIDE)
def test_no_other_package_touches_a_private_attribute_of_a_sketch(folder):
    private = private_attributes()
    touched = [
        f"{path.name}:{node.lineno} {node.attr}"
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and node.attr in private
        if ast.unparse(node.value) != "self"
    ]
    assert "_codec" in private
    assert touched == []


@pytest.mark.parametrize(("module", "status"), [("_shared", 0), ("_core", 1), ("open._new", 1)])
def test_the_linter_refuses_a_private_import(module, status, tmp_path):
    for package in "one", "two", "two/_shared", "two/_core", "two/open", "two/open/_new":
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").touch()
    (tmp_path / "one" / "__init__.py").write_text(f"import two.{module}")
    (tmp_path / "contract.py").write_bytes((ROOT / "tests" / "private_imports.py").read_bytes())
    (tmp_path / "pyproject.toml").write_text(
        """
        [tool.importlinter]
        root_packages = ["one", "two"]
        contract_types = ["private: contract.PrivateImports"]
        [[tool.importlinter.contracts]]
        name = "Borders"
        type = "private"
        shared = "two._shared"
        packages = ["one", "two"]
        """
    )
    program = "from importlinter.cli import lint_imports; exit(lint_imports())"
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert (done.returncode, b"one -> two" in done.stdout) == (status, bool(status))
