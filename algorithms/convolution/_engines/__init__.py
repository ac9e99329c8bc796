"""The ways to multiply two vectors, and the choice among them. Each takes and gives `Terms`."""
