"""What decides which engine a problem needs, and which solvers take it. A plan knows it without any channels."""

import functools
import importlib
from types import ModuleType
from typing import NamedTuple

from cfsea.problems import Problem


@functools.cache
def load(module: str) -> ModuleType:
    """On first use, which keeps `import cfsea` light."""
    return importlib.import_module(f"cfsea.solvers.{module}")


class Engine(NamedTuple):
    """The modules that bring a problem into its normal form, and that refine a beamformer there."""

    normalizing: str
    refining: str

    def normalization(self) -> ModuleType:
        return load(self.normalizing)

    def refinement(self) -> ModuleType:
        return load(self.refining)


ONE_GROUP = Engine("common.normalized", "lowrank.refinement")
GENERAL = Engine("multigroup.normalized", "multigroup.solver")


class Traits(NamedTuple):
    kind: type[Problem]
    several_groups: bool = False
    errors: bool = False
    users: int = 1
    antennas: int = 1
    """In the largest cluster."""
    capped: bool = False
    statistical: bool = False

    @classmethod
    def of(cls, problem: Problem) -> "Traits":
        several = problem.groups is not None and problem.groups.min() < problem.groups.max()
        errors = problem.error_covariance is not None and problem.error_covariance.any()
        users, aps, antennas = problem.shape
        largest = aps if problem.serving is None else int(problem.serving.sum(axis=-1).max())
        return cls(
            type(problem),
            bool(several),
            bool(errors),
            users,
            largest * antennas,
            problem.is_capped,
            problem.is_statistical,
        )

    @property
    def interferes(self) -> bool:
        """Whether SINRs grow more slowly than the power, so that targets can be out of reach."""
        return self.several_groups or self.errors or self.statistical

    @property
    def has_bound(self) -> bool:
        """Whether it has a relaxation."""
        return not (self.kind.sums_rates and self.several_groups)

    @property
    def engine(self) -> Engine:
        return GENERAL if self.interferes or self.capped else ONE_GROUP
