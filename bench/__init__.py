"""Benchmarks: each module with a `sections` function is a topic."""
