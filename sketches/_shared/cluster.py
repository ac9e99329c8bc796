"""The shape of the tree of merges, from which the benchmarks work out the cost of a large job."""

FAN_IN = 16
