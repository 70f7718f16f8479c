"""A scenario made concrete, the memory that plays its days, and records of what happened."""
