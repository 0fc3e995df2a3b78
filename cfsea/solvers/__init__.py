"""The solvers, a folder per method, each with its kernels beside its driver."""
