"""Every engine and backend, with options and kinds of input mixed, against Python's arithmetic.

The inputs come from seeds, since Hypothesis seldom draws one long enough to fill several windows.
"""

import collections
import functools
import random
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest

from algorithms.convolution import convolve, power, product
from algorithms.convolution._engines import choice, direct
from tests.algorithms.convolution.support import METHODS, brute_force

BITS = [1, 2, 7, 24, 26, 31, 32, 48, 53, 62, 63, 64, 65, 128, 200, 700, 3000]
MODULI = [2, 6, 2**31 - 1, 2**49 - 1, 2**49, 2**61 - 1, 2**63, 2**64 + 13, 10**40]
SEEDS = {"auto": 100, "direct": 100, "dense": 60, "peeling": 30, "bfn": 5}


class Case(NamedTuple):
    factors: list
    is_power: bool
    floats: bool
    options: dict


def draw_axis(rng, reach, narrow, signed):
    """A function that draws from a progression of one or two dimensions."""
    steps = [rng.choice([1, 1, 3, rng.getrandbits(20) + 1, rng.getrandbits(52) + 1]) for _ in "ab"]
    first = rng.choice([0, 5, 2**59, -7, -(2**59)] if signed else [0, 0, 5, 2**59])
    second = 0 if narrow else steps[1]
    return lambda: first + steps[0] * rng.randrange(reach) + second * rng.randrange(2)


def draw_values(rng, count, floats, signed, widest):
    bits = min(rng.choice(BITS), widest)
    spread = min(rng.choice([0, 10, 120]), widest // 4)
    values = []
    for _ in range(count):
        if floats:
            size = rng.uniform(0.5, 1) * 2.0 ** rng.randint(-spread, spread)
        else:  # All ones and powers of two carry furthest.
            size = rng.choice([2**bits - 1, 2**bits, rng.getrandbits(bits), 1])
        values.append(size * rng.choice([1, -1]) if signed else size)
    return values


def draw_case(rng, method):
    floats, axes = rng.random() < 0.3, rng.choice([0, 0, 0, 1, 2, 3])
    options = {"exact": rng.random() < 0.5, "workers": rng.choice([1, 1, 2])}
    if not floats and rng.random() < 0.4:
        options["modulus"] = rng.choice(MODULI)
    unsigned = (floats and not options["exact"]) or (method == "bfn" and "modulus" not in options)
    signed, cut = not unsigned and rng.random() < 0.7, axes < 2 and rng.random() < 0.4
    count, is_power = rng.choice([2, 2, 2, 3, 4]), rng.random() < 0.25
    longest = 4 if method == "bfn" else {2: 60, 3: 12, 4: 6}[count]
    widest = {"peeling": 128, "bfn": 64}.get(method, max(BITS))  # These pay for each 48 bits.
    reach = rng.choice([2, 4] if axes > 1 else [3, 20, 100])
    parts = [draw_axis(rng, reach, method == "dense", not cut) for _ in range(axes or 1)]
    factors = [
        {
            tuple(part() for part in parts) if axes else parts[0](): value
            for value in draw_values(rng, rng.randint(1, longest), floats, signed, widest)
        }
        for _ in range(count)
    ]
    if is_power:
        factors = factors[:1] * count
    if cut:
        options["below"] = sum(parts[0]() for _ in factors) + rng.randrange(2)
    return Case(factors, is_power, floats, options)


def expected_of(case):
    number = Fraction if case.floats else int
    factors = [{i: number(x) for i, x in factor.items()} for factor in case.factors]
    whole = functools.reduce(brute_force, factors)
    if "below" in case.options:
        below = case.options["below"]
        whole = {i: x for i, x in whole.items() if (i[0] if type(i) is tuple else i) < below}
    if "modulus" in case.options:
        whole = {i: x % case.options["modulus"] for i, x in whole.items()}
    return {i: float(x) if case.floats else x for i, x in whole.items() if x}


def in_some_form(vector, rng):
    if rng.random() < 0.5:
        return vector
    return np.array(list(vector), np.int64), np.array(list(vector.values()), object)


def check(method, seed):
    rng = random.Random(f"{method} {seed}")
    case = draw_case(rng, method)
    factors = [in_some_form(factor, rng) for factor in case.factors]
    if case.is_power:
        call = functools.partial(power, factors[0], len(factors))
    elif len(factors) == 2:
        call = functools.partial(convolve, *factors)
    else:
        call = functools.partial(product, factors)
    result, expected = call(method=method, seed=seed, **case.options), expected_of(case)
    assert list(result.to_dict()) == list(expected), seed
    values = list(expected.values())
    if case.floats and not case.options["exact"]:
        values = pytest.approx(values, rel=1e-10, abs=0)
    assert result.values.tolist() == values, seed
    fits = all(-(2**63) <= value < 2**63 for value in expected.values())
    assert result.values.dtype == (np.float64 if case.floats else np.int64 if fits else object)


@pytest.fixture
def engines_run(monkeypatch):
    """Counts the calls of each engine, and makes short inputs take the paths of long ones."""
    monkeypatch.setattr(direct, "_CACHED_PAIRS", 64)
    monkeypatch.setattr(choice, "_FEW_PAIRS", 4)
    rng, calls, cost = random.Random(0), collections.Counter(), choice._direct_cost
    monkeypatch.setattr(choice, "_direct_cost", lambda *given: cost(*given) * rng.choice([1, 300]))

    def counted(name, multiply):
        return lambda *arguments: calls.update([name]) or multiply(*arguments)

    for name in ("direct", "shifts", "dense", "peeling", "bfn"):
        engine = getattr(choice, name)
        monkeypatch.setattr(engine, "multiply", counted(name, engine.multiply))
    return calls


@pytest.mark.parametrize("method", METHODS)
def test_any_mixture_of_inputs_and_options(backend, method, engines_run):
    for seed in range(SEEDS[method]):
        check(method, seed)
    assert engines_run.keys() >= ({"direct", "shifts", "dense"} if method == "auto" else {method})
