"""The study of prices on SDDPSD-Offers-v0: three `policies`, their `tuning`, and the `study`."""
