"""One tally for each group: the engine of `Grouped`."""
