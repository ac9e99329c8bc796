"""Algorithm 3: from a small universe to a tiny one, by a linear hash that isolates most terms."""

from algorithms.convolution._engines.bfn import set_query, support
from algorithms.convolution._engines.bfn.problem import Answer, Context, Problem, divide
from sketches.hashing import LinearHash

_PIECES = 4  # A sum of two hashes may wrap around the prime or not, and around the buckets or not.


def approximate(problem: Problem, sparsity: int, context: Context) -> Answer | None:
    """The product with few errors (Lemma 7.5), or `None` if it has far more terms than said."""
    buckets = context.constants.tiny_universe * sparsity
    hash_of = LinearHash(buckets, seed=context.job.seed())
    tiny = Problem(
        hash_of(problem.a_keys), hash_of(problem.b_keys), problem.with_derivative().lanes
    )
    candidates = support.approximate(tiny.a_keys, tiny.b_keys, _PIECES * sparsity, context)
    if candidates is None:
        return None
    linear = set_query.query(tiny, candidates, context)
    cyclic = Answer(linear.keys % buckets, linear.values).combined(tiny.moduli)

    keys = divide(tiny.moduli[0], cyclic.values[-1], cyclic.values[0])
    # Modulo a prime every quotient is an integer. A true one hashes to where it was found.
    plain, wrapped = hash_of.sum_buckets(keys)
    plausible = (keys < problem.universe) & ((cyclic.keys == plain) | (cyclic.keys == wrapped))
    return Answer(keys, cyclic.values[:-1]).where(plausible).combined(problem.moduli)
