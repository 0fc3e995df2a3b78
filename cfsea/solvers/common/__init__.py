"""What all solvers for one group share: the normalised problem, its certificate, rounding and the outcome."""
