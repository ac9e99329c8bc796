"""Algorithms built on the sketches and their hash families."""
