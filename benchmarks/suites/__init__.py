"""One module a section of docs/benchmarks.md, each with `run(report)`."""
