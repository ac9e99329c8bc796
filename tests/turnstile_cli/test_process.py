"""What all commands share, and what only a real process shows."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from turnstile_cli import _app, _progress

COMMAND = [sys.executable, "-m", "turnstile_cli"]
NAMES = ["sketch", "merge", "query", "info", "diff", "duplicates", "convolve", "lowerbound"]


@pytest.mark.parametrize("name", NAMES)
def test_each_help_has_an_example_with_real_options(turnstile, name):
    text = turnstile(f"{name} --help").out
    examples = re.findall(rf"^ +turnstile {name} (.*)", text, re.MULTILINE)
    assert examples
    for option in {word for line in examples for word in shlex.split(line) if word[0] == "-"}:
        assert f" {option.split()[0]}" in text.partition("Options:")[2]


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(name in done.stdout for name in NAMES)
    assert not re.search(r"\| +(numpy|pyarrow|sketches|rich\.console)$", done.stderr, re.MULTILINE)


def test_wrong_usage_is_an_error(turnstile):
    assert "Missing" in turnstile("diff one", status=2).err
    assert "1e-6" in turnstile("sketch a -o b --failure-rate rare", status=2).err


def test_an_unforeseen_error_is_a_message(turnstile, monkeypatch):
    def broken():
        raise KeyError("x")

    monkeypatch.setattr(_app, "_COMMANDS", [broken])
    assert turnstile("broken", status=2).err.startswith("Error: KeyError('x')")


def test_a_terminal_gets_a_table_and_a_progress_bar(turnstile, monkeypatch):
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0)
    assert "%" not in turnstile("diff a [b]", a="1\n", **{"[b]": "2\n"}, status=1).err
    monkeypatch.setenv("TERM", "xterm")
    for stream in (sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    outcome = turnstile("diff a [b]", status=1)
    assert outcome.out.splitlines()[1].startswith("---")
    assert re.search(r"\[b\] .*100%", outcome.err)


def test_pipes_carry_utf8_in_any_locale_and_may_close_early(tmp_path):
    (tmp_path / "old").write_text("".join(f"{i},é\n" for i in range(20_000)), "utf-8")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    command = [*COMMAND, "diff", Path(tmp_path, "old"), "-"]
    with subprocess.Popen(command, env=os.environ | locale, **pipes) as process:
        process.stdin.write(b"5,e\n")
        process.stdin.close()
        process.stdout.readline()
        assert process.stdout.readline() == "removed,0,é,1\n".encode()
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 141
