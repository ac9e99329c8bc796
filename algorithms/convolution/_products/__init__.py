"""From the caller's vectors to calls of an engine: a product's order, floats and limits."""
