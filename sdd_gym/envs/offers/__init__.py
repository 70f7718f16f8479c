"""SDDPSD-Offers-v0: the agent prices a menu of deadlines, and a dispatcher does the rest."""
