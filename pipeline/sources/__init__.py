"""Where a run's channels come from. Each source is imported by name, so that a key covers just its own code."""
