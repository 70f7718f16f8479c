"""Numba kernels on plain arrays: the one implementation of the model.

    observations, networks, planning, hindsight  ->  insertion (Algorithm 1)  ->  dynamics

Start with `dynamics/records.py`. `compiling` serves them all, and `maps` stands apart.
"""
