"""Speed, size and error rates, measured beside peers. Run `python -m benchmarks`."""
