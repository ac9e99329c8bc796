import hashlib
import itertools
import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lowerbounds import SubsetCode, SyndromeProtocol, TernaryProtocol
from sketches import FormatError
from tests.lowerbounds.protocols import FAULTS, Faulty, SendAll
from turnstile_cli._protocols import NAMES, protocol_named

SCHEMES = ["masked", "subsampled", "naive"]


def random_subset(n, m, seed=0):
    return np.sort(np.random.default_rng(seed).choice(n, m, replace=False))


@st.composite
def sets(draw, most_n=2**62):
    n = draw(st.integers(2, 80) | st.integers(2, most_n))
    return n, sorted(draw(st.sets(st.integers(0, n - 1), min_size=1, max_size=min(n, 80))))


seeds = st.integers(0, 2**64 - 1)


@pytest.mark.parametrize("scheme", SCHEMES)
@settings(max_examples=80)
@given(
    case=sets(),
    k=st.integers(1, 4),
    K=st.integers(1, 9),
    fault=st.sampled_from(sorted(FAULTS)),
    share=st.sampled_from([0, 0.3, 1]),
    seed=seeds,
)
def test_round_trip_whatever_bob_does(scheme, case, k, K, fault, share, seed):
    n, subset = case
    code = SubsetCode(Faulty(n, k, fault, share), scheme=scheme, seed=seed, m=len(subset), K=K)
    decoded = code.decode(code.encode(subset[::-1]))
    assert decoded.dtype == np.int64
    assert decoded.tolist() == subset


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=4)
@given(subset=st.sets(st.integers(0, 63), min_size=24, max_size=24), seed=seeds)
def test_round_trip_through_every_protocol(name, scheme, subset, seed):
    protocol = protocol_named(name, 64, failure_rate=0.2, m=24)
    code = SubsetCode(protocol, scheme=scheme, seed=seed, m=24, K=2)
    assert code.decode(code.encode(subset)).tolist() == sorted(subset)


def test_a_fresh_process_decodes(tmp_path):
    subset = random_subset(256, 40)
    for name in NAMES:
        protocol = protocol_named(name, 256, failure_rate=0.2, m=40)
        for scheme in SCHEMES:
            code = SubsetCode(protocol, scheme=scheme, seed=5, m=40, K=2)
            (tmp_path / f"{name}.{scheme}").write_bytes(code.encode(subset))
    script = """
import pathlib, sys
from lowerbounds import SubsetCode
from turnstile_cli._protocols import protocol_named
for path in pathlib.Path(sys.argv[1]).iterdir():
    protocol = protocol_named(path.stem, 256, failure_rate=0.2, m=40)
    code = SubsetCode(protocol, scheme=path.suffix[1:], seed=5, m=40, K=2)
    print(code.decode(path.read_bytes()).tolist())
"""
    output = subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True)
    assert output.splitlines() == [str(subset.tolist())] * (len(NAMES) * len(SCHEMES))


@pytest.mark.parametrize(
    ("protocol", "scheme", "digest"),
    [
        (SendAll(10**6), "masked", "70e29a069f84b644"),
        (SyndromeProtocol(10**6, failure_rate=2**-64), "masked", "f432e3291cf86885"),
        (SyndromeProtocol(10**6, k=5, failure_rate=1e-3), "subsampled", "223d1eaed40dacdb"),
        (SyndromeProtocol(10**6, failure_rate=1e-3), "naive", "f9aff6309e5c1ce9"),
        (TernaryProtocol(1500, capacity=2), "masked", "0ddb72bf47d52ce4"),
    ],
)
def test_stored_codes_keep_their_bytes(protocol, scheme, digest):
    code = SubsetCode(protocol, scheme=scheme, seed=7, m=500, K=5)
    data = code.encode(np.arange(500) * (protocol.n // 500))
    assert hashlib.sha256(data).hexdigest()[:16] == digest


def test_the_bytes_are_those_that_the_docs_specify():
    n, code = 70_000, SubsetCode(Faulty(70_000), m=40, K=4)
    subset = random_subset(n, 40)
    message, successes, remainder = code._take_apart(subset)
    symbols, pairs = [], [[1, 1], [1, 1]]
    for before, bit in itertools.pairwise([True, *successes]):
        symbols.append((pairs[before].copy(), int(bit)))
        pairs[before][bit] += 2
    for before, member in itertools.pairwise([-1, *remainder.tolist()]):
        q = 2**128 * (n - len(remainder)) // n
        for byte in (member - before - 1).to_bytes(3, "little"):
            *p, q = itertools.accumulate([q] * 256, lambda p, q: p * q >> 128, initial=2**128)
            symbols.append(([1 + value // 2**64 for value in p], byte))
    low, width, length = 0, 2**192, 24
    for weights, outcome in symbols:
        unit = width // sum(weights)
        low, width = low + unit * sum(weights[:outcome]), unit * weights[outcome]
        while width <= 2**128:
            low, width, length = low * 2**64, width * 2**64, length + 8
    spare = (width.bit_length() - 2) // 8
    rest = (-(-low // 256**spare)).to_bytes(length - spare, "big")
    assert code.encode(subset) == bytes([128 + 320 % 128, 320 // 128]) + message + rest


@pytest.mark.parametrize("scheme", SCHEMES)
@given(data=st.data())
def test_damage_gives_an_error_or_some_set(scheme, data):
    code = SubsetCode(SyndromeProtocol(500, k=2, failure_rate=0.01), scheme=scheme, m=40, K=2)
    damaged = bytearray(code.encode(random_subset(500, 40)))
    start = data.draw(st.integers(0, len(damaged)))
    damaged[start : start + data.draw(st.integers(0, 9))] = data.draw(st.binary(max_size=9))
    try:
        members = code.decode(damaged).tolist()
    except FormatError as error:
        assert "damaged" in str(error)
    else:
        assert members == sorted(set(members) & set(range(500)))
        assert len(members) == 40


def test_a_cut_or_extended_code_is_refused():
    code = SubsetCode(SendAll(5000), m=30, K=2)
    data = code.encode(random_subset(5000, 30))
    for damaged in [data[:cut] for cut in range(len(data))] + [data + b"\0", b"\xff" * 99]:
        with pytest.raises(ValueError, match="damaged"):
            code.decode(damaged)


@pytest.mark.parametrize(("n", "m"), [(64, 64), (2**12, 512), (2**20, 8192), (2**62, 3000)])
@pytest.mark.parametrize("share", [0, 0.5])
def test_framing_and_coding_waste_under_64_bits(n, m, share):
    code = SubsetCode(Faulty(n, share=share), m=m)
    for subset in (random_subset(n, m), np.arange(n - m, n)):
        found = sum(code._take_apart(subset).successes)
        information = math.log2(math.comb(n, m - found) * math.comb(code.rounds, found))
        assert 8 * len(code.encode(subset)) - 64 * m - information < 64


def test_defaults_are_the_papers():
    masked = SubsetCode(SendAll(2**20))
    assert (masked.m, masked.K, masked.rounds) == (8192, 4, 36)
    subsampled = SubsetCode(SendAll(2**20, k=64), scheme="subsampled")
    assert (subsampled.m, subsampled.K, subsampled.rounds) == (8192, None, 5)
    naive = SubsetCode(SendAll(2**20), scheme="naive")
    assert (naive.m, naive.rounds) == (63, 63)


class Recorder(SendAll):
    def alice(self, x, seed):
        self.sets = []
        return super().alice(x, seed)

    def bob(self, message, y, size, seed):
        self.sets.append(set(y.tolist()))
        return super().bob(message, y, size, seed)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_bob_sees_the_sets_that_the_paper_gives_him(scheme):
    protocol, subset = Recorder(2**20), random_subset(2**20, 1000)
    code = SubsetCode(protocol, scheme=scheme, m=1000, K=3)
    code.encode(subset)
    seen = protocol.sets
    assert all(map(set.issubset, seen, [*seen[1:], set(subset.tolist())]))
    hidden, rounds = 1000 - np.array([len(y) for y in seen]), np.arange(code.rounds)
    if scheme == "masked":
        assert hidden.tolist() == [math.floor(1000 * 2 ** (-r / 3)) for r in range(19)]
    elif scheme == "naive":
        assert hidden.tolist() == (1000 - rounds).tolist()
    else:
        assert (abs(hidden - 1000 / 2**rounds) < 4 * np.sqrt(1000 / 2**rounds)).all()


@pytest.mark.parametrize(
    ("protocol", "options", "message"),
    [
        (Faulty(2**20, failure_rate=0.01), {}, r"is 0 .* 2\*\*-16.* pass K"),
        (SendAll(2**20), {"K": 5000}, "leaves no round"),
        (SendAll(100, k=10), {"scheme": "subsampled"}, "leaves no round.* pass m"),
        (SendAll(16), {}, "is 32 here.* pass m"),
        (SendAll(2**60), {}, "4,194,304: pass m"),
        (Faulty(100, failure_rate=0.5), {"scheme": "naive"}, "is 0 here"),
        (SendAll(100), {"m": 101}, "m must be from 1 to 100"),
        (SendAll(100), {"K": 0}, "K must be"),
        (SendAll(100), {"scheme": "clever"}, "'clever'"),
    ],
)
def test_degenerate_parameters_say_what_to_pass(protocol, options, message):
    with pytest.raises(ValueError, match=message):
        SubsetCode(protocol, **options)


@pytest.mark.parametrize(
    ("subset", "error", "message"),
    [
        ([1, 2], ValueError, "m = 3 members, not 2"),
        ([1, 2, 2], ValueError, "holds 2 more than once"),
        ([1, 100, 2], ValueError, r"subset\[1\] must be from 0 to 99, not 100"),
        ([1, 2, 2**70], ValueError, r"subset\[2\]"),
        ([1, 2, 0.5], TypeError, r"subset\[2\] must be an integer, not 0.5"),
        ([1, 2, "3"], TypeError, r"subset\[2\] must be an integer, not '3'"),
        ([1, 2, [3]], TypeError, r"subset\[2\]"),
        ([[1, 2, 3]], TypeError, "flat"),
    ],
)
def test_a_bad_subset_is_refused(subset, error, message):
    with pytest.raises(error, match=message):
        SubsetCode(SendAll(100), m=3).encode(subset)


def test_what_is_no_protocol_is_refused():
    with pytest.raises(TypeError, match="lacks n, k, failure_rate, alice, bob"):
        SubsetCode(object())
    protocol = SendAll(100)
    protocol.alice = lambda x, seed: 10**12
    with pytest.raises(TypeError, match="alice must return bytes"):
        SubsetCode(protocol, m=1).encode([5])


def test_any_collection_of_integers_is_a_subset():
    code = SubsetCode(SyndromeProtocol(100, failure_rate=2**-16), m=3)
    forms = [{1, 2, 3}, dict.fromkeys([3, 2, 1]).keys(), iter([1, 2, 3]), [np.uint64(1), 2, 3]]
    assert {code.encode(form) for form in forms} == {code.encode(np.arange(1, 4))}
