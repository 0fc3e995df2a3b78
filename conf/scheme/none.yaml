# The solvers get the problem as the other keys describe it.
{}
