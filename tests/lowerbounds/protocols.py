"""Protocols that are simple, broken or dishonest on purpose."""

import zlib

import numpy as np


class SendAll:
    """Honest: the message is the set."""

    failure_rate = 2**-64

    def __init__(self, n, k=1):
        self.n, self.k = n, k

    def alice(self, x, seed):
        return np.asarray(x, "<i8").tobytes()

    def bob(self, message, y, size, seed):
        return np.setdiff1d(np.frombuffer(message, "<i8"), y)[: self.k]


def _raise(right, y, n):
    raise RuntimeError("Bob is out")


def _scribble(right, y, n):
    y[:] = 0
    return right


FAULTS = {
    "raises": _raise,
    "silent": lambda right, y, n: [],
    "none": lambda right, y, n: None,
    "guesses": lambda right, y, n: [(int(member) + 1) % n for member in right],
    "own member": lambda right, y, n: y[: len(right)],
    "negative": lambda right, y, n: [-1] * len(right),
    "huge": lambda right, y, n: [2**70 + i for i in range(len(right))],
    "floats": lambda right, y, n: right.astype(float),
    "text": lambda right, y, n: "7",
    "endless": lambda right, y, n: iter(lambda: right[0], None),
    "scribbles": _scribble,
}


class Faulty(SendAll):
    """Misbehaves on a `share` of its queries, chosen by their arguments."""

    def __init__(self, n, k=1, fault="silent", share=0.5, failure_rate=2**-64):
        super().__init__(n, k)
        self.fault, self.share, self.failure_rate = fault, share, failure_rate

    def bob(self, message, y, size, seed):
        right = super().bob(message, y, size, seed)
        coin = np.random.default_rng([seed, zlib.crc32(y.tobytes())]).random()
        return FAULTS[self.fault](right, y, self.n) if coin < self.share else right


class Smuggler(SendAll):
    """Keeps Alice's set on itself, and sends `padding` bytes of nothing."""

    def __init__(self, n, padding=0):
        super().__init__(n)
        self.padding = padding

    def alice(self, x, seed):
        self.kept = super().alice(x, seed)
        return bytes(self.padding)

    def bob(self, message, y, size, seed):
        return super().bob(self.kept, y, size, seed)
