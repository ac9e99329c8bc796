"""Finds the two ends of what pyproject.toml allows, for `make test-lowest` and `make test-newest`.

`lowest` prints each lower bound as an exact constraint for pip. `newest` prints the path of the
newest Python that is on the PATH or was installed by pyenv.
"""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

PROJECT = Path(__file__).parent.parent / "pyproject.toml"
_BOUND = re.compile(r"([\w.-]+)[^;]*?>=\s*([\w.]+)[^;]*(;.*)?")
_REPORT = (
    "import ensurepip, sys; assert sys.version_info[3] == 'final'; print(*sys.version_info[:3])"
)


def lowest(project: str) -> list[str]:
    settings = tomllib.loads(project)
    lists = [
        settings["build-system"]["requires"],
        settings["project"]["dependencies"],
        *settings["project"]["optional-dependencies"].values(),
    ]
    bounds = [_BOUND.fullmatch(requirement) for entries in lists for requirement in entries]
    return sorted({f"{bound[1]}=={bound[2]}{bound[3] or ''}" for bound in bounds if bound})


def newest() -> Path:
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    folders = [*map(Path, os.get_exec_path()), *sorted(pyenv.glob("versions/*/bin"))]
    found = [path for folder in folders for path in sorted(folder.glob("python3.*"))]
    pythons = [path for path in found if re.fullmatch(r"python3\.[1-9]\d", path.name)]
    return max([Path(sys.executable), *pythons], key=_version)


def _version(python: Path) -> list[int]:
    """Empty for a preview, a Python that can make no environment, or a shim that leads nowhere."""
    done = subprocess.run([python, "-c", _REPORT], capture_output=True, text=True, check=False)
    return [] if done.returncode else list(map(int, done.stdout.split()))


if __name__ == "__main__":
    if sys.argv[1:] == ["lowest"]:
        print(*lowest(PROJECT.read_text("utf-8")), sep="\n")
    elif sys.argv[1:] == ["newest"]:
        print(newest())
    else:
        sys.exit(__doc__)
