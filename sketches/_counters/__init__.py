"""Rows of counters in which heavy keys stand out."""
