"""Numba kernels on plain arrays: the one implementation of the model.

    observations, networks, planning, hindsight, offers, plans
        ->  requests, insertion (Algorithm 1)  ->  rules  ->  dynamics

With the paper open, read `insertion/algorithm_1.py` and `dynamics/transition.py`. The arrays that
they work on are in `dynamics/records.py`. `compiling` serves them all, and `maps` stands apart.
"""
