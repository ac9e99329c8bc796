"""What one call shares among its engines: randomness, threads and the limit on size."""

import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NoReturn, TypeVar

from sketches._shared.threads import map_in_order

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Job:
    rng: random.Random = field(default_factory=random.Random)
    max_terms: int = 10**8
    workers: int = 1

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

    def refuse(self, size: str) -> NoReturn:
        raise ValueError(
            f"the product has {size} terms, more than max_terms={self.max_terms:,}: "
            "raise max_terms if there is memory for it"
        )
