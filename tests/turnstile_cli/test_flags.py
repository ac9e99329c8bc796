"""The tables name options, and the command spells them as its own flags."""

import re
from pathlib import Path

import pytest
import typer.main

import algorithms.tables
from algorithms.tables.wording import Message, Option
from turnstile_cli._app import application
from turnstile_cli._flags import with_flags

SOURCE = "".join(
    path.read_text("utf-8") for path in Path(algorithms.tables.__file__).parent.rglob("*.py")
)


def test_the_tables_know_no_flag():
    assert re.findall(r"(?<![\w-])--[a-z][a-z-]+", SOURCE) == []


def test_each_option_that_the_tables_name_is_a_flag():
    commands = typer.main.get_command(application()).commands.values()
    flags = {f for c in commands for p in c.params for f in (*p.opts, *p.secondary_opts)}
    named = set(re.findall(r'Option\("(?!one_side)(\w+)"(, False)?', SOURCE))
    assert len(named) > 15
    for name, negated in named:
        words = with_flags(Message(Option(name, False if negated else None))).split()
        assert {word for word in words if word.startswith("-")} <= flags


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("a,b\n1,2\n", "a,b,c\n1,2,3\n", "pass --key a,b\n"),
        ('a,b\n1,"x" y\n', "a,b\n", "pass --no-quotes\n"),
        ("a,b\n1,2\n3\n", "a,b\n", "--separator, --skip-lines or --input-format list\n"),
        ("a\n1.0\n", "a\n1\n", "pass --type a=decimal to compare"),
    ],
)
def test_errors_and_notes_are_spelled_with_flags(turnstile, old, new, advice):
    status = 1 if "--type" in advice else 2
    assert advice in turnstile("diff old new", old=old, new=new, status=status).err
