"""Numba kernels on plain arrays: the one implementation of the dynamics.

Read `layout` for the data, then `insertion` (Algorithm 1) and `routes` (the transition).
"""
