"""The loops in which an agent plays its days: one by one, or many side by side."""
