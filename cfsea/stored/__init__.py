"""Results on disk: their files, the chunks that they come in, and `load_run`."""
