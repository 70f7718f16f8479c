"""The networks of the learned agents, which run here without torch."""
