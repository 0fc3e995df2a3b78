"""The low-rank method: an augmented Lagrangian in the factor of W, for the relaxation and the local search."""
