"""Why a compiled loop stopped."""

CONVERGED, OUT_OF_ITERATIONS, OUT_OF_TIME = 0, 1, 2
