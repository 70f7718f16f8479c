"""The kernels of SDDPSD-Offers-v0. They use the dynamics as they are, and add no rule to them."""
