"""Paired benchmarks, their statistics, and the independent audit of a day."""
