# Solvers see the true channels.
{}
