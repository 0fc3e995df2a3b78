"""What no method owns: compilation, vector lanes, dense algebra, BLAS calls, threads and the stopwatch."""
