"""The constants of the two sparse Hadamard transforms."""

from dataclasses import dataclass
from typing import Self

from sketches._shared import arguments


@dataclass(frozen=True, kw_only=True)
class SHTConstants:
    """Tunes `"exact_sht"` and `"robust_sht"`. Larger values fail less often and ask for more.

    The paper's own values serve its proofs, and would take billions of queries. With the defaults
    one run of ExactSHT finds about half of the terms, and `learn` repeats it until the answer
    passes the check. That takes far fewer queries than one run with `SHTConstants.reliable()`.
    Given no constants, `learn` raises `exact_groups` to 2 from degree 4 on.

    Args:
        exact_buckets: Buckets for each term in the first round of ExactSHT.
        exact_groups: Groups of elements for each unit of degree, when ExactSHT reads a term.
        robust_buckets: Buckets for each term in the first round of RobustSHT. Its δ is about 8
            over this.
        robust_groups: Groups of elements for each unit of degree, when RobustSHT reads a term.
        repeats: Independent readings of each bucket, of which the most common wins.
        votes: Random offsets that vote on each sign in Locate.
        estimates: Hashings whose median gives each coefficient in Estimate.

    Raises:
        ValueError: A constant is out of range.

    Examples:
        >>> from algorithms.setfunctions import SHTConstants, learn
        >>> wide = SHTConstants(exact_buckets=4)
        >>> both = lambda subsets: subsets[:, 3] & subsets[:, 8]
        >>> learn(both, 40, degree=2, method="exact_sht", constants=wide, seed=1).to_mobius()
        {(3, 8): 1.0}
    """

    exact_buckets: float = 1
    exact_groups: float = 1
    robust_buckets: float = 8
    robust_groups: float = 2
    repeats: int = 1
    votes: int = 3
    estimates: int = 5

    def __post_init__(self) -> None:
        for name in ("exact_buckets", "robust_buckets"):
            arguments.real(name, getattr(self, name), 0.25, 2**20)
        for name in ("exact_groups", "robust_groups"):
            arguments.real(name, getattr(self, name), 1, 128)
        for name in ("repeats", "votes", "estimates"):
            arguments.integer(name, getattr(self, name), 1, 255)

    @classmethod
    def reliable(cls) -> Self:
        """Constants with which a single run of ExactSHT is exact nine times in ten.

        That is the paper's Theorem 2, and needs the true `sparsity`.

        Examples:
            >>> from algorithms.setfunctions import SHTConstants
            >>> SHTConstants.reliable().exact_buckets
            40
        """
        # Eight terms get one round, and so must all be alone: in 512 buckets, 19 times in 20.
        return cls(exact_buckets=40, exact_groups=8)


def for_degree(degree: int) -> SHTConstants:
    """The constants that ask the least for each term read.

    One group a unit of degree reads 3 elements six times in ten, but 16 only once in ten.
    """
    return SHTConstants(exact_groups=1 if degree <= 3 else 2)
