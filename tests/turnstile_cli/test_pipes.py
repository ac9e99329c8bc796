"""Pipes that are slow or endless. The command runs in this process, and a thread writes to it."""

import os
import signal
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

import sketches
from algorithms.tables._sources import streams
from turnstile_cli._app import run

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="a pipe cannot be polled")


@pytest.fixture
def piped(tmp_path, monkeypatch, capsys):
    """Runs a command on a pipe that stays open after `feed` returns, unless that closes it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(streams, "_PREVIEW_SECONDS", 0.05, raising=False)

    def piped(line, feed):
        out, into = os.pipe()
        with open(out) as stdin, open(into, "wb", 0) as pipe, closing_late(pipe) as late:
            monkeypatch.setattr(sys, "stdin", stdin)
            feeder = threading.Thread(target=feed, args=(pipe,))
            feeder.start()
            status = run(line.split())
            feeder.join()
            assert late.is_alive(), "the command waited for the pipe's end"
        return status, capsys.readouterr().err

    return piped


@contextmanager
def closing_late(pipe):
    timer = threading.Timer(30, pipe.close)
    timer.start()
    try:
        yield timer
    finally:
        timer.cancel()


def wait_for_keys(count):
    deadline = time.monotonic() + 20
    while not (Path("s").exists() and len(sketches.load("s").sample()) == count):
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("sketch - --key usr -o s", b"id,user\n"),
        ("sketch - --delta usr -o s", b"id,user\n1,ann\n2,b"),
        ("sketch - --key usr -o s", b"1,ann\n"),
        ("sketch - --key usr -o s", b'{"id": 1, "user": "ann"}\n'),
        ("sketch - --key usr --checkpoint 9 -o s", b"id,user\n"),
        ("duplicates - --key usr --first 1 --last 9", b"id,user\n"),
        ("diff - other --key usr", b"id,v\n"),
        ("diff other - --id usr", b"id,user\n"),
    ],
)
def test_a_wrong_column_is_reported_from_the_first_lines(piped, line, start):
    Path("other").write_text("id,user\n")
    status, error = piped(line, lambda pipe: pipe.write(start))
    assert status == 2
    assert "standard input has no column 'usr'" in error


def test_the_pace_of_a_pipe_does_not_change_what_is_read(piped):
    chunks = [b"Report\n", b"\nid;user\n", b"1;ann\n2;Jos", b"\xe9\n"]

    def feed(pipe):
        for chunk in chunks:
            pipe.write(chunk)
            time.sleep(0.12)
        pipe.close()

    assert piped("sketch - --key user -k 9 -o s", feed)[0] == 0
    assert sorted(key.fields for key in sketches.load("s").sample()) == [("José",), ("ann",)]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_checkpoints_hold_whole_rows_and_a_signal_saves_the_rest(piped, number):
    def feed(pipe):
        pipe.write(b"id,user\n1,ann\n2,bo\n3,c")
        wait_for_keys(2)
        pipe.write(b"y\n")
        wait_for_keys(3)
        pipe.write(b"4,di\n5,half a na")
        os.kill(os.getpid(), number)

    handler = signal.getsignal(number)
    status, said = piped("sketch - --checkpoint 0.05 -k 9 -o s", feed)
    assert (status, signal.getsignal(number)) == (128 + number, handler)
    assert "Checkpoint: s holds 2 rows.\n" in said
    assert said.endswith("Wrote s: 4 rows, keyed by id, user.\n")
    assert sorted(key.fields[1] for key in sketches.load("s").sample()) == ["ann", "bo", "cy", "di"]


def test_a_bad_row_leaves_the_last_checkpoint(piped):
    def feed(pipe):
        pipe.write(b'{"op": "c", "after": {"id": 1}}\n')
        wait_for_keys(1)
        pipe.write(b"oops\n")

    status, said = piped("sketch - --changelog debezium --checkpoint 0.05 -k 9 -o s", feed)
    assert (status, len(sketches.load("s").sample())) == (2, 1)
    assert "line 2" in said


def test_checkpoints_do_not_change_the_last_sketch(piped):
    rows = b"id,user\n" + b"".join(b"%d,u%d\n" % (i, i) for i in range(300_000))
    Path("t").write_bytes(rows)
    assert (
        piped("sketch - --checkpoint 0.01 -k 9 -o s", lambda p: p.write(rows) and p.close())[0] == 0
    )
    assert run(["sketch", "t", "-k", "9", "-o", "plain"]) == 0
    assert Path("s").read_bytes() == Path("plain").read_bytes()
