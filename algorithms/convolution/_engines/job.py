"""What one call shares among its engines: randomness, threads, and the terms that it wants."""

import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NoReturn, TypeVar

from algorithms.convolution._arithmetic.limbs import from_words
from algorithms.convolution._arithmetic.terms import Terms, remainders, without_zeros
from sketches._shared.threads import map_in_order

MAX_TERMS = 10**8

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Job:
    rng: random.Random = field(default_factory=random.Random)
    max_terms: int = MAX_TERMS
    workers: int = 1
    modulus: int | None = None
    last: int | None = None  # The largest key that is wanted, for keys of one word.

    @property
    def drops_terms(self) -> bool:
        return self.modulus is not None or self.last is not None

    def places(self, span: int) -> int:
        """How many of the first `span` keys are wanted."""
        return span if self.last is None else min(span, self.last + 1)

    def keep(self, terms: Terms) -> Terms:
        """The wanted terms of a product, with their values made integers, and reduced."""
        if self.last is not None:
            terms = terms.up_to(self.last)
        if terms.values.ndim == 2:
            terms = Terms(terms.keys, from_words(terms.values, self.modulus))
        if self.modulus is None:
            return terms
        return without_zeros(Terms(terms.keys, remainders(terms.values, self.modulus)))

    def seed(self) -> int:
        """A fresh seed for a hash function."""
        return self.rng.getrandbits(64)

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Call `function` on each item, in threads."""
        items = list(items)
        if self.workers == 1 or len(items) < 2:
            return [function(item) for item in items]
        return list(map_in_order(function, items, self.workers, ahead=len(items)))

    def admit(self, terms: int) -> None:
        """Refuse the product if `terms`, which it is known to reach, is too many."""
        if terms > self.max_terms:
            self.refuse(f"at least {terms:,}")

    def refuse(self, size: str, what: str = "the product") -> NoReturn:
        raise ValueError(
            f"{what} has {size} terms, more than max_terms={self.max_terms:,}: "
            "raise max_terms if there is memory for it"
        )
