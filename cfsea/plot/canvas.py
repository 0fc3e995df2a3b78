"""What the pictures share."""

from matplotlib.axes import Axes

from cfsea.errors import InputError
from cfsea.solution import WITHOUT_BEAMFORMER, Solution

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#777777", "#E69F00", "#56B4E9", "#882255")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def check_solution(solution: Solution, needs_beamformer: bool = True) -> None:
    if not isinstance(solution, Solution):
        raise InputError(f"solution must be what cfsea.solve returns, not {type(solution).__name__}.")
    if needs_beamformer and not solution.w.any():
        reason = f"is {solution.status}" if solution.status in WITHOUT_BEAMFORMER else "sends nothing"
        raise InputError(f"This solution {reason}, so it has no beamformer to draw.")


def new_axes() -> Axes:
    """Return the axes of a new figure."""
    from matplotlib import pyplot  # which picks a backend, so only if it is needed

    return pyplot.figure(layout="constrained").subplots()
