"""Pictures of one solution. Each draws on `ax` or a new figure, returns the axes, and changes no global setting."""

from cfsea.plot.curves import beam_pattern, convergence
from cfsea.plot.map import network

__all__ = ["beam_pattern", "convergence", "network"]
