"""From coordinates as written to one city in kilometres. Start with `points`."""
