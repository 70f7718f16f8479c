"""The user's own table of travel times. Start with `reading`."""
