"""Decision rules, and the folders that they are stored in."""
