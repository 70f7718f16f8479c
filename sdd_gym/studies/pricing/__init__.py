"""The study of prices on SDDPSD-Offers-v0: three tuned `policies`, and the `study`."""
