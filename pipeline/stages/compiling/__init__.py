"""Compilation during a run: on all its cores, no kernel twice, and with one notice."""
