"""Days in progress: the `Simulator` that owns the engine's memory, and what is read from it."""
