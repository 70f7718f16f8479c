"""Numba kernels on plain arrays: the one implementation of the dynamics.

Read `layout` for the data, `routes` for the dynamics and `insertion` for Algorithm 1.
"""
