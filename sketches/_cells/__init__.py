"""Tables of cells that are decoded by peeling: the engine of the exact sketches."""
