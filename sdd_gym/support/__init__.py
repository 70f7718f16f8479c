"""What any part may need: array types, the console, files on disk, and worker processes."""
