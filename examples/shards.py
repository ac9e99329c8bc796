"""Sketch a stream in shards, merge the sketches, and check the answers against the exact ones."""

import numpy as np

import sketches

SHARDS, SESSIONS, STILL_OPEN = 8, 2_000_000, 50_000


def main() -> None:
    # Every session opens (+1) and most close (-1), each event on whichever shard it reaches.
    rng = np.random.default_rng(0)
    sessions = rng.choice(2**62, SESSIONS, replace=False)
    order = rng.permutation(2 * SESSIONS - STILL_OPEN)
    keys = np.append(sessions, sessions[STILL_OPEN:])[order]
    deltas = np.where(order < SESSIONS, 1, -1)

    total, sent = sketches.L0Sampler(k=1000), 0
    for shard in range(SHARDS):
        sketch = total.empty_like()
        sketch.update(keys[shard::SHARDS], deltas[shard::SHARDS])
        message = sketch.to_bytes()
        sent += len(message)
        total += sketches.from_bytes(message)
    print(f"{len(keys):,} events on {SHARDS} shards, backend {sketches.backend()}")
    print(f"Sketches sent: {sent / 1e6:.1f} MB. Events: {(keys.nbytes + len(keys)) / 1e6:.0f} MB.")

    sample, estimate = total.sample(), total.estimate_support(confidence=0.99)
    print(f"Still open: about {estimate.value:,} (99%: {estimate.lower:,} to {estimate.upper:,})")
    print(f"A uniform sample of {len(sample):,} of them begins {list(sample)[:2]}")

    distinct, index = np.unique(keys, return_inverse=True)
    exact = set(distinct[np.bincount(index, deltas) != 0].tolist())
    if not (sample.keys() <= exact and estimate.lower <= len(exact) <= estimate.upper):
        raise SystemExit("The sketch disagrees with the exact answer.")
    print(f"Checked: exactly {len(exact):,} are open, and every sampled session is among them.")


if __name__ == "__main__":
    main()
