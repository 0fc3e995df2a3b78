"""Other methods, each at its best fair setting, and timed without its set-up."""
