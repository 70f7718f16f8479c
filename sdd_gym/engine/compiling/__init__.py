"""How kernels are compiled, and everything that reaches below plain Numba."""
