"""`--algo value`: the delay still to come, learned by temporal differences."""
