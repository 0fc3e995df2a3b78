"""Successive elimination: the paper's method, tuned and as printed."""
