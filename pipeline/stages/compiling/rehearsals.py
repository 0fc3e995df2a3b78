"""Small solves that need the same kernels as a run's cases."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cfsea.batches import solve_many
from cfsea.problems import Problem, Statistics
from cfsea.relaxing import relax
from cfsea.solvers.registry import RELAXATIONS, SOLVERS
from cfsea.solvers.traits import Traits
from cfsea.solving import solve
from pipeline.needs import needs_of, needs_our_bound, solver_name


def _small(problem: Traits) -> Problem:
    h = np.exp(1j * np.arange(24.0).reshape(6, 2, 2) ** 2)
    options: dict[str, Any] = {}
    if problem.several_groups:
        options["groups"] = np.arange(6) % 2
    if problem.errors:
        options["error_covariance"] = np.broadcast_to(0.01 * np.eye(2), (6, 2, 2, 2))
    if problem.capped:
        options["power_cap"] = 100.0
    if problem.kind.has_targets:
        options["snr_target"] = 0.1
    if not problem.statistical:
        return problem.kind(h, 1.0, **options)
    mean = h if problem.several_groups else h[:, :1]
    return problem.kind(Statistics(mean, np.full(mean.shape, 0.1)), 1.0, **options)


class Rehearsal(NamedTuple):
    name: str
    is_relaxation: bool
    problem: Traits
    refine: bool = False

    def import_solver(self) -> None:
        (RELAXATIONS if self.is_relaxation else SOLVERS)[self.name].variant(self.problem).load()

    def solve_one(self) -> None:
        if self.is_relaxation:
            relax(_small(self.problem), self.name)
        else:
            solve(_small(self.problem), self.name, refine=self.refine)

    def solve_as_a_job(self) -> None:
        """A batch can have kernels of its own."""
        self.solve_one()
        if self.name == "lowrank" and not self.is_relaxation:
            solve_many([_small(self.problem)] * 2, self.name, 1, refine=self.refine, progress=False)


def rehearsals_of(recipe: Mapping[str, Any]) -> list[Rehearsal]:
    solver, needs, found = recipe["solver"], needs_of(recipe), []
    if "function" not in solver:
        found.append(Rehearsal(solver_name(solver), "relaxation" in solver, needs.seen, bool(solver.get("refine"))))
    if needs.judged.has_bound and needs_our_bound(recipe):
        found.append(Rehearsal("lowrank", True, needs.seen if needs.seen.kind.has_targets else needs.judged))
    return found
