"""Running one search for every agent at every point of a grid, and keeping the finished cells."""
