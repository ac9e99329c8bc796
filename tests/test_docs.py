"""Runs the examples of the manual, and follows its links."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n(?:\n```text\n(.*?)^```$)?", re.MULTILINE | re.DOTALL)
BREAK = "\f"


def blocks(page, language):
    found = BLOCK.finditer(page.read_text("utf-8"))
    return [(match[2], match[3]) for match in found if match[1] == language]


def run(command, folder):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    return subprocess.run(
        command,
        cwd=folder,
        env=os.environ | {"PATH": path, "PYTHONUTF8": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )


def pages_with(language):
    pages = [page for page in PAGES if page.name != "spark.md"]  # test_spark.py runs that one
    return [pytest.param(page, id=page.name) for page in pages if blocks(page, language)]


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples(page, tmp_path):
    examples = blocks(page, "python")
    (tmp_path / "page.py").write_text(
        f"print({BREAK!r}, end='')\n".join(code for code, _ in examples), "utf-8"
    )
    done = run([sys.executable, "-u", "page.py"], tmp_path)
    assert done.returncode == 0, done.stdout
    for (_, expected), printed in zip(examples, done.stdout.split(BREAK), strict=True):
        assert expected is None or printed == expected


@pytest.mark.skipif(os.name != "posix", reason="the examples are written for bash")
@pytest.mark.parametrize("page", pages_with("console"))
def test_console_examples(page, tmp_path):
    text = "".join(code for code, _ in blocks(page, "console"))
    steps = re.findall(r"^\$ ((?:.*\\\n)*.*\n)((?:(?!\$ ).*\n)*)", text, re.MULTILINE)
    # One shell runs them all, and `$?` survives the marks between their outputs.
    mark = 'status=$?; printf "\\f"; (exit $status)\n'
    done = run(["bash", "-c", mark.join(command for command, _ in steps)], tmp_path)
    assert done.stdout.split(BREAK) == [expected for _, expected in steps]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            slugs = [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
            assert anchor in slugs, path


def test_files_that_comments_name_exist():
    folders = "sketches|algorithms|lowerbounds|turnstile_cli|native|benchmarks|docs|tests"
    sources = [
        path
        for folder in folders.split("|")
        for path in (ROOT / folder).rglob("*")
        if path.suffix in (".py", ".h", ".cpp", ".md")
    ]
    pattern = re.compile(rf"(?<![\w/.])(?:{folders})/[\w/.-]+\.(?:md|py|h|cpp)\b")
    named = {name for path in sources for name in pattern.findall(path.read_text("utf-8"))}
    assert "docs/format/counting.md" in named
    assert {name for name in named if not (ROOT / name).exists()} == set()


def test_the_demo(tmp_path):
    done = run([sys.executable, str(ROOT / "examples" / "shards.py")], tmp_path)
    assert done.returncode == 0, done.stdout
    assert "Checked: exactly 50,000" in done.stdout
