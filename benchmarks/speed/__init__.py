"""Time and memory. Each module has `rows()`, which `python -m benchmarks.speed` prints."""
