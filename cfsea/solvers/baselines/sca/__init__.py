"""Successive convex approximation."""
