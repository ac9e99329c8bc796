"""The engine of `CompactSampler`: power sums of shuffled keys, in levels that halve."""
