"""Branch and bound on the relative phases of pairs of users."""
