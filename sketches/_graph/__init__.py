"""The engine of `GraphSketch`: a sampler of edges at each vertex, and the search for a forest."""
