"""Kernels for cities and street maps. They know nothing of days."""
