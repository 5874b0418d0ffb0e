"""Backtests on real data. `python -m benchmarks.accuracy` is the head-to-head on epidemics."""
