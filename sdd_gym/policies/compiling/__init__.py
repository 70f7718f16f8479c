"""Compiling the kernels that agents need before their first day."""
