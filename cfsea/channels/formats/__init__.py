"""Readers of channel files. Each lists a file's variables without loading them."""
