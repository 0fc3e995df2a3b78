"""Readers of channel files. Each returns the file's contents by name, without loading them if it can."""
