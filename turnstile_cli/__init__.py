"""The `turnstile` command."""

import gc
import io
import os
import sys

__all__ = ["main"]


class _WithoutPandas:
    """Arrow imports pandas only to recognise its types, which takes longer than most commands."""

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("no command needs pandas", name=name)


def main() -> int:
    """Run the command line in a process of its own, and give its exit status."""
    sys.meta_path.insert(0, _WithoutPandas())
    gc.set_threshold(50_000, 50, 50)  # or the collector takes half the time of a long answer
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace", newline="\n")

    from turnstile_cli._app import run

    return run(sys.argv[1:])
