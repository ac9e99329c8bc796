"""docs/format/compact.md in Python's integers, with nothing from the package."""

from fractions import Fraction
from itertools import count, pairwise
from math import comb, isqrt

import xxhash

P = 2**61 - 1


def mix(x):
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


def secret(label, seed, i):
    start = xxhash.xxh3_64_intdigest(label.encode(), seed)
    return mix((start + (i + 1) * 0x9E3779B97F4A7C15) % 2**64)


def word(label, seed, x):
    return mix(mix(x ^ secret(label, seed, 0)) ^ secret(label, seed, 2))


def positions(n, seed, keys):
    if n <= 4096:
        order = sorted(range(n), key=lambda key: word("positions", seed, key))
        return [order.index(key) for key in keys]
    bits = (n - 1).bit_length() // 2
    highs, secrets = ((n - 1) >> bits) + 1, [secret("positions", seed, i) for i in range(6)]

    def f(x, i):
        x = (x ^ secrets[i]) % 2**32
        x = (x ^ x >> 16) * 0x85EBCA6B % 2**32
        return (x ^ x >> 13) * 0xC2B2AE35 % 2**32

    def walk(x):
        high, low = divmod(x, 2**bits)
        for i in (0, 2, 4):
            low ^= f(high, i) >> 32 - bits
            high = (high + (f(low, i + 1) * highs >> 32)) % highs
        x = high << bits | low
        return x if x < n else walk(x)

    return list(map(walk, keys))


def within_rate(c, k, bits):
    return sum(comb(c + i, i) << k - i for i in range(k)) << bits <= 1 << c + k


def capacity(k, failure_rate):
    bits = next(b for b in count(1) if Fraction(1, 2**b) <= failure_rate)
    return next(c for c in count(1) if within_rate(c, k, bits))


def levels(n, c, max_count):
    """The longest first."""
    ends = [n]
    while ends[-1] > c:
        ends.append(ends[-1] - min(ends[-1] // 2, 2**31 - 2))
    for end, start in pairwise([*ends, 0]):
        above = count(max(end - start, 2 * max_count) + 1)
        yield start, end, next(p for p in above if all(p % d for d in range(2, isqrt(p) + 1)))


def order_of(sums, prime):
    """The least order of a recurrence, by Gaussian elimination for each order in turn."""
    for order in count():
        rows = [sums[i : i + order + 1] for i in range(len(sums) - order)]
        for column in range(order):
            if pivot := next((row for row in rows if row[column]), None):
                rows = [
                    [
                        (a * pivot[column] - b * row[column]) % prime
                        for a, b in zip(row, pivot, strict=True)
                    ]
                    for row in rows
                ]
        if not any(row[-1] for row in rows):
            return order


def body(counts, n, k, max_count, failure_rate, seed, tag):
    c = capacity(k, failure_rate)
    placed = dict(zip(positions(n, seed, counts), counts.values(), strict=True))
    records = []
    for start, end, p in levels(n, c, max_count):
        own = [(at, delta) for at, delta in placed.items() if start <= at < end]
        sums = [
            sum(d * pow(at - start + 1, j, p) for at, d in own) % p for j in range(1, 2 * c + 1)
        ]
        check = sum(d * (word("compact", seed, at) >> 3) for at, d in own) % P
        order = min(order_of(sums, p), c)
        digits = sum(sums[j] * p**j for j in range(2 * order))
        number = check + P * (order + (c + 1) * digits)
        records.append(number.to_bytes(-(-number.bit_length() // 8), "little"))
    shapes = {"levels": len(records), "sums": 2 * c}
    while records and not records[-1]:
        records.pop()
    options = {"failure_rate": failure_rate, "k": k, "max_count": max_count, "n": n}
    options |= {"seed": seed, "tag": tag}
    return {
        "class": "CompactSampler",
        "options": options,
        "shapes": shapes,
        "cells": {"levels": records},
    }
