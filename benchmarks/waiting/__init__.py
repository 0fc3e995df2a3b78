"""What a user waits for: the first answer, a large solve, a whole run, and Ctrl-C."""
