"""Why a compiled loop stopped."""

from cfsea.solution import Status

CONVERGED, OUT_OF_ITERATIONS, OUT_OF_TIME = 0, 1, 2

LIMITS = {CONVERGED: None, OUT_OF_ITERATIONS: Status.ITERATION_LIMIT, OUT_OF_TIME: Status.TIME_LIMIT}
