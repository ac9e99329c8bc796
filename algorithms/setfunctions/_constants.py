"""The constants of the two sparse Hadamard transforms."""

from dataclasses import dataclass

from sketches._shared import arguments


@dataclass(frozen=True, kw_only=True)
class SHTConstants:
    """Tunes `"exact_sht"` and `"robust_sht"`. Larger values fail less often and ask for more.

    The paper's own values serve its proofs, and would take billions of queries.
    """

    exact_buckets: float = 1
    """Buckets for each term in the first round of ExactSHT."""
    exact_groups: float = 1
    """Groups of elements for each unit of degree, when ExactSHT reads a term."""
    robust_buckets: float = 8
    """Buckets for each term in the first round of RobustSHT. Its δ is about 8 over this."""
    robust_groups: float = 2
    """Groups of elements for each unit of degree, when RobustSHT reads a term."""
    repeats: int = 1
    """Independent readings of each bucket, of which the most common wins."""
    votes: int = 3
    """Random offsets that vote on each sign in Locate."""
    estimates: int = 5
    """Hashings whose median gives each coefficient in Estimate."""

    def __post_init__(self) -> None:
        for name in ("exact_buckets", "robust_buckets"):
            arguments.real(name, getattr(self, name), 0.25, 2**20)
        for name in ("exact_groups", "robust_groups"):
            arguments.real(name, getattr(self, name), 1, 128)
        for name in ("repeats", "votes", "estimates"):
            arguments.integer(name, getattr(self, name), 1, 255)
