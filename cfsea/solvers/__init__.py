"""The solvers, and the parts that they are composed of."""
