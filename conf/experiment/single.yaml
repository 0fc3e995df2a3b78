# One case: the default network, problem and solver, or those given as overrides.
grid: {}
