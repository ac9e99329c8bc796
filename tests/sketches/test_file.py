import contextlib
import os
import stat
import tracemalloc

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sketches
from sketches import DecodeError, FormatError, L0Sampler, SparseRecovery, SupportFinder
from sketches._core import file
from tests.sketches.helpers import EXACT, ask, filled

GOOD = filled(L0Sampler(3, key_type="str", key_bytes=8), list("abcdefgh"), -2).to_bytes()


def rewritten(change):
    """A file whose checksum is right, with another body."""
    body = msgpack.unpackb(GOOD)[3]
    change(body)
    return file.pack(body)


@pytest.mark.parametrize("kind", EXACT)
@pytest.mark.parametrize("size", [0, 1, 5, 5000])
def test_round_trip(kind, size, backend, tmp_path):
    sketch = filled(kind(5), np.arange(size) - 2, np.arange(size) ** 4 - 9)
    sketch.save(tmp_path / "a.sketch")
    for copy in (
        sketches.load(str(tmp_path / "a.sketch")),
        sketches.from_bytes(bytearray(sketch.to_bytes())),
    ):
        assert type(copy) is kind
        assert copy == sketch
        assert copy.to_bytes() == sketch.to_bytes()


@pytest.mark.parametrize("tag", ["", "cells", "¥cells"])
def test_fields_may_come_in_any_order_and_a_value_may_look_like_one(tag, backend):
    sketch = filled(L0Sampler(3, tag=tag), np.arange(50))
    body = msgpack.unpackb(sketch.to_bytes())[3]
    backwards = dict(reversed(body["cells"].items()))
    for other in body, dict(reversed(body.items())), body | {"cells": backwards}:
        assert sketches.from_bytes(file.pack(other)) == sketch


def test_files_are_small():
    assert len(filled(SparseRecovery(1000), np.arange(1000) * 7**19).to_bytes()) <= 32_000
    assert len(filled(SupportFinder(), np.arange(10**6)).to_bytes()) <= 12_000
    assert len(L0Sampler(10**5).to_bytes()) < 400


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (GOOD[:9], "cut short"),
        (GOOD[:-1], "cut short"),
        (GOOD + b"\n", "damaged"),
        (GOOD[:200] + bytes([GOOD[200] ^ 4]) + GOOD[201:], "checksum"),
        (GOOD[:20] + b"\2" + GOOD[21:], "later format version, 2"),
        (b"id,name\n1,a\n", "not a sketch"),
        (rewritten(lambda body: body.update({"class": "Future"})), "no sketch class 'Future'"),
        (rewritten(lambda body: body["options"].pop("seed")), "'seed' is missing"),
    ],
    ids=range(9),
)
def test_errors_say_what_is_wrong(data, message, tmp_path):
    (tmp_path / "bad.sketch").write_bytes(data)
    with pytest.raises(FormatError, match=message):
        sketches.from_bytes(data)
    with pytest.raises(FormatError, match=rf"bad\.sketch: .*{message}"):
        sketches.load(tmp_path / "bad.sketch")


@settings(max_examples=500)
@given(st.integers(0, len(GOOD)), st.integers(0, 20), st.binary(max_size=20))
def test_damage_gives_only_format_errors(start, length, patch):
    damaged = GOOD[:start] + patch + GOOD[start + length :]
    if damaged != GOOD:
        with pytest.raises(FormatError):
            sketches.from_bytes(damaged)


def test_every_flipped_bit_is_noticed():
    for bit in range(8 * len(GOOD)):
        with pytest.raises(FormatError):
            sketches.from_bytes((int.from_bytes(GOOD) ^ 1 << bit).to_bytes(len(GOOD)))


scalars = (
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.binary()
    | st.text()
)


@settings(max_examples=300)
@given(
    st.sampled_from(["options", "shapes", "cells"]), st.integers(0, 9), scalars | st.lists(scalars)
)
def test_a_forged_field_gives_only_our_errors(part, index, value):
    def change(body):
        body[part][list(body[part])[index % len(body[part])]] = value

    with contextlib.suppress(FormatError, DecodeError):
        assert set(ask(sketches.from_bytes(rewritten(change)))) <= set("abcdefgh")


@pytest.mark.parametrize(
    "change",
    [
        lambda body: body["shapes"].update(width=2**40),
        lambda body: body["options"].update(k=2**25),
        lambda body: body["options"].update(k=2**60),
        lambda body: body["options"].update(k=300_000),
    ],
)
def test_an_enormous_table_is_refused_before_any_allocation(change):
    data = rewritten(change)
    tracemalloc.start()
    try:
        with pytest.raises(FormatError):
            sketches.from_bytes(data)
        assert tracemalloc.get_traced_memory()[1] < 2 * 10**6  # msgpack 1.0 takes 1 MiB to begin
    finally:
        tracemalloc.stop()


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "a.sketch"
    path.write_bytes(GOOD)

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*a\.sketch"):
        L0Sampler().save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == GOOD


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_save_keeps_a_link_and_the_mode(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    L0Sampler().save(link)
    assert link.is_symlink()
    assert sketches.load(target) == L0Sampler()
    assert stat.S_IMODE(target.stat().st_mode) == 0o600
