import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, hypergeom

from lowerbounds import SyndromeProtocol
from sketches import DecodeError
from sketches._shared.power_sums import members_of, power_sums


@given(prime=st.sampled_from([23, 257, 2**24 - 3, 2**32 - 5]), data=st.data())
def test_power_sums_are_pythons_and_give_the_set_back(prime, data):
    members = sorted(data.draw(st.sets(st.integers(1, prime - 1), max_size=20)))
    count = data.draw(st.integers(max(1, len(members)), 22))
    sums = power_sums(np.array(members, np.uint64), count, prime)
    assert sums.tolist() == [sum(x**j for x in members) % prime for j in range(1, count + 1)]
    assert sorted(members_of(sums, prime)) == members


def test_every_syndrome_of_a_tiny_field_is_decoded_or_refused():
    small = [s for size in range(4) for s in itertools.combinations(range(1, 7), size)]
    expected = {tuple(sum(x**j for x in s) % 7 for j in (1, 2, 3)): s for s in small}
    for sums in itertools.product(range(7), repeat=3):
        members = members_of(np.array(sums, np.uint64), 7)
        assert (None if members is None else tuple(sorted(members))) == expected.get(sums)


@pytest.mark.parametrize(("n", "k"), [(2, 1), (999, 7), (2**24, 1), (2**20, 150), (2**32, 2)])
def test_bob_names_k_missing_members(n, k):
    protocol = SyndromeProtocol(n, k=k, failure_rate=2**-64)
    x = np.random.default_rng(n).choice(n, min(n, 5000), replace=False)
    message = protocol.alice(x, 1)
    assert 8 * len(message) < math.log2(math.comb(n, len(x))) + 40
    for lacking in (1, min(len(x), 70), len(x)):
        answer = set(protocol.bob(message, x[lacking:], len(x), 1))
        assert len(answer) == min(k, lacking)
        assert answer <= set(x[:lacking].tolist())


def exact_failure_rate(protocol, size, lacking):
    """The chance that Bob meets an overfull level while he has fewer than k members."""
    rate, before = 0, np.arange(min(protocol.k, lacking))
    for start, end, _ in protocol._plan(size)[1]:
        reached = hypergeom.pmf(before, protocol.n, start, lacking)
        overfull = hypergeom.sf(
            protocol._capacity, protocol.n - start, end - start, lacking - before
        )
        rate += np.nansum(reached * overfull)
    return rate


@pytest.mark.parametrize(("k", "claim"), [(1, 0.5), (1, 2**-64), (5, 1e-6), (40, 0.5)])
def test_the_exact_failure_rate_is_under_the_claim_and_not_far_under(k, claim):
    protocol = SyndromeProtocol(2**14, k=k, failure_rate=claim)
    counts = {protocol._capacity + 1, *np.geomspace(1, 2**14, 25).astype(int).tolist()}
    assert claim / 100 < max(exact_failure_rate(protocol, 2**14, d) for d in counts) <= claim


@pytest.mark.parametrize(("stride", "lacking"), [(1, 3), (256, 10)])
def test_measured_failures_match_the_exact_rate(stride, lacking):
    x = np.arange(200) * stride
    protocol, failures = SyndromeProtocol(2**16, failure_rate=0.25), 0
    for seed in range(400):
        try:
            (member,) = protocol.bob(protocol.alice(x, seed), x[lacking:], len(x), seed)
            failures += member not in x[:lacking]
        except DecodeError:
            failures += 1
    low, high = binom.interval(0.9999, 400, exact_failure_rate(protocol, len(x), lacking))
    assert 0 < low <= failures <= high < 100


def test_the_message_grows_as_t_log_squared():
    for n, k in itertools.product((2**14, 2**18), (1, 64, 512)):
        t = max(k, 64)
        bits = 8 * len(SyndromeProtocol(n, k=k, failure_rate=2**-64).alice(np.arange(0, n, 2), 0))
        assert bits < 2.5 * t * math.log2(n / t) ** 2


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="n must be from 2 to 4,294,967,296"):
        SyndromeProtocol(2**33, failure_rate=0.1)
    protocol = SyndromeProtocol(1000, failure_rate=0.1)
    with pytest.raises(DecodeError, match="damaged"):
        protocol.bob(b"\xff" * 30, [], 2, 0)
