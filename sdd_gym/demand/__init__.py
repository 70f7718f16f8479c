"""Where and when orders arrive: cities, drawn days, and a scenario with its files read."""
