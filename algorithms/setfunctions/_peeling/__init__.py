"""Hashing the spectrum into buckets and peeling them: the least time, at any size."""
