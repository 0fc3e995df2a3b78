"""What decides which engine a problem needs, and which solvers take it. A plan knows it without any channels."""

from typing import NamedTuple

from cfsea.problems import Problem

# The two engines, by the names of their folders. Each has a `form.py` with `normalize`, and a `solver.py`.
SINGLE_GROUP = "single_group"
GENERAL = "general"


class Traits(NamedTuple):
    """The kind, features and size of a problem, counting only its admitted users."""

    kind: type[Problem]
    several_groups: bool = False
    errors: bool = False
    """Whether it has an estimation error."""
    users: int = 1
    antennas: int = 1
    """The most antennas that send one stream."""
    capped: bool = False
    statistical: bool = False

    @classmethod
    def of(cls, problem: Problem) -> "Traits":
        problem = problem.only_admitted()
        users, aps, antennas = problem.shape
        serving_aps = aps if problem.serving is None else int(problem.serving.sum(axis=-1).max())
        return cls(
            type(problem),
            several_groups=problem.group_count > 1,
            errors=problem.error_covariance is not None and bool(problem.error_covariance.any()),
            users=users,
            antennas=serving_aps * antennas,
            capped=problem.is_capped,
            statistical=problem.is_statistical,
        )

    @property
    def interferes(self) -> bool:
        """Whether SINRs grow more slowly than the power, so that targets can be out of reach."""
        return self.several_groups or self.errors or self.statistical

    @property
    def has_bound(self) -> bool:
        """Whether the problem has a relaxation."""
        return not (self.kind.sums_rates and self.several_groups)

    @property
    def engine(self) -> str:
        """The engine that the problem needs. This is the one place that chooses it."""
        return GENERAL if self.interferes or self.capped else SINGLE_GROUP
