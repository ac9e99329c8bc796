import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sketches import (
    DecodeError,
    FormatError,
    IncompatibleSketchError,
    Reconciler,
    SetRecovery,
    SparseRecovery,
)
from sketches._sets import stream
from tests.sketches.helpers import filled
from tests.sketches.sets.support import KEYS, difference, reconcile

REMOTE, TRUTH = difference(60, 40)
DATA = b"".join(REMOTE.stream())
NEEDED = reconcile(SetRecovery(60), REMOTE)[1]


@pytest.mark.parametrize("key_type", KEYS)
def test_it_gives_the_remote_counts_less_the_local(key_type, backend):
    local = filled(SetRecovery(10, key_type=key_type), KEYS[key_type][:3])
    remote = filled(SetRecovery(10, key_type=key_type), KEYS[key_type][1:])
    entries, _ = reconcile(local, remote)
    assert entries == (remote - local).recover()
    assert local.matches(entries, KEYS[key_type]).tolist() == [True, False, False, True]


@pytest.mark.parametrize(("size", "seeds", "most"), [(100, 30, 20), (1000, 10, 14)])
def test_it_takes_few_bytes_a_key(size, seeds, most):
    total = 0
    for seed in range(seeds):
        local = filled(SetRecovery(10_000, seed=seed), np.arange(2000))
        remote = filled(SetRecovery(20_000, seed=seed), np.arange(2000) + size // 2)
        entries, sent = reconcile(local, remote)
        only_local, only_remote = range(size // 2), range(2000, 2000 + size // 2)
        assert entries == dict.fromkeys(only_local, -1) | dict.fromkeys(only_remote, 1)
        total += sent
    assert 8 < total / seeds / size <= most


def test_equal_sets_need_only_the_header_whatever_the_options():
    sketch = SetRecovery(500, tag="t" * 4000, key_type="hashed", columns=["c" * 500])
    sketch.update(range(5000))
    assert reconcile(sketch, sketch) == ({}, 63)


@given(st.lists(st.integers(0, len(DATA))))
def test_the_stream_may_be_cut_anywhere(cuts):
    reconciler, cuts = Reconciler(SetRecovery(60)), sorted(cuts)
    for start, stop in zip([0, *cuts], [*cuts, len(DATA)], strict=True):
        answer = reconciler.feed(memoryview(DATA)[start:stop])
        assert answer == (TRUTH if stop >= NEEDED else None)
    assert reconciler.finish() == TRUTH


def test_every_damaged_byte_is_noticed_for_good():
    for place in range(NEEDED):
        damaged, reconciler = bytearray(DATA), Reconciler(SetRecovery(60))
        damaged[place] ^= 1 << place % 8
        with pytest.raises(FormatError):
            reconciler.feed(damaged)
    for call in reconciler.finish, lambda: reconciler.feed(DATA):
        with pytest.raises(FormatError, match="damaged between its bytes"):
            call()


def test_a_lost_piece_is_noticed():
    header, _, *rest = REMOTE.stream()
    with pytest.raises(FormatError, match="damaged"):
        Reconciler(SetRecovery(60)).feed(b"".join([header, *rest]))


@pytest.mark.parametrize("size", [0, 5, 63, 64, NEEDED - 1])
def test_a_stream_that_is_cut_short_is_told_apart_and_may_go_on(size):
    reconciler = Reconciler(SetRecovery(60))
    assert reconciler.feed(DATA[:size]) is None
    with pytest.raises(FormatError, match=f"cut short: it ended after {size} bytes"):
        reconciler.finish()
    assert reconciler.feed(DATA[size:]) == TRUTH


@pytest.mark.parametrize(("here", "there"), [(20, 3000), (3000, 20)])
def test_the_smaller_capacity_is_the_limit(here, there):
    remote, truth = difference(there, 20)
    assert reconcile(SetRecovery(here), remote)[0] == truth
    with pytest.raises(DecodeError, match="capacity of 20,"):
        reconcile(SetRecovery(here), difference(there, 1000)[0])


def test_counts_that_differ_by_two_are_no_answer():
    with pytest.raises(DecodeError, match="net count"):
        reconcile(filled(SetRecovery(60), 1), REMOTE)


@pytest.mark.parametrize(
    "options",
    [{"seed": 1}, {"tag": "x"}, {"failure_rate": 1e-7}, {"key_type": "uint64"}],
    ids=lambda options: next(iter(options)),
)
def test_other_options_are_named(options):
    with pytest.raises(IncompatibleSketchError, match=f"differ in {next(iter(options))}: [^;]*$"):
        reconcile(SetRecovery(60, **options), REMOTE)


def test_other_columns_are_named():
    with pytest.raises(IncompatibleSketchError, match="differ in columns"):
        reconcile(*(SetRecovery(5, key_type="hashed", columns=[name]) for name in "ab"))


def sealed(**changes):
    header = stream.Header.of(REMOTE.params, 1)._replace(**changes)
    return next(stream.pieces(header, b"", 9))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"HTTP", "not the stream"),
        (REMOTE.to_bytes(), "a sketch's file"),
        (b"turnstile-set\x02", "later version, 2"),
        (sealed(capacity=0), "header is not valid"),
        (sealed(capacity=2**32 - 1), "header is not valid"),
        (sealed(key_type=4), "header is not valid"),
        (sealed(checksum=2**61), "header is not valid"),
        (b"".join(difference(1, 500)[0].stream()) + b"x", "goes on after its last piece"),
    ],
    ids=range(8),
)
def test_what_is_no_stream_is_refused(data, words):
    with pytest.raises(FormatError, match=words):
        Reconciler(SetRecovery(60)).feed(data)


def test_both_ends_take_the_counts_of_the_moment():
    local, remote = SetRecovery(60), REMOTE.copy()
    reconciler, pieces = Reconciler(local), remote.stream()
    local.update(np.arange(5000))
    remote.update(np.arange(7000))
    assert reconciler.feed(b"".join(pieces)) == TRUTH


def test_an_interrupted_feed_cannot_be_resumed(monkeypatch):
    reconciler = Reconciler(SetRecovery(60))

    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(reconciler._decoder, "advance", interrupt)
        with pytest.raises(KeyboardInterrupt):
            reconciler.feed(DATA)
    with pytest.raises(FormatError, match="interrupted"):
        reconciler.finish()


def test_wrong_types_are_refused():
    with pytest.raises(TypeError, match="local must be a SetRecovery"):
        Reconciler(SparseRecovery(5))
    with pytest.raises(TypeError, match="data must be bytes"):
        Reconciler(REMOTE).feed("text")
