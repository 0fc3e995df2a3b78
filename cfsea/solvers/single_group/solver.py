"""`lowrank` for one group: the relaxation for the bound, then as many local searches as the remaining gap is worth."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.numerics.lanes import WIDTH
from cfsea.numerics.seeds import gaussian, kernel_seed
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.common.outcome import Outcome, Stage, after_search, limit_after, search_stage, to_outcome
from cfsea.solvers.single_group import relaxation
from cfsea.solvers.single_group.factored.multistart import most_searches, multistart
from cfsea.solvers.single_group.factored.search import Searchable, search
from cfsea.solvers.single_group.form import SingleGroupForm
from cfsea.solvers.single_group.relaxed import RelaxedSolution

# The noise on the eight starts near a given beamformer, from barely enough to leave a saddle point to a real change.
_NOISE_LEVELS = np.geomspace(1e-4, 0.1, WIDTH)[:, None]


@dataclass(frozen=True)
class Settings:
    """The settings of `lowrank`, in both engines."""

    effort: float = 1.0
    warm_start: ArrayLike | None = None

    def __post_init__(self) -> None:
        checks.number("effort", self.effort, 0.0, 1e6)


class Incumbent:
    """The best beamformer so far, `v`, with its `value`, and the local searches that try to beat it."""

    def __init__(self, form: SingleGroupForm, clock: Stopwatch, v: Complex) -> None:
        self._form = form
        self._searchable = Searchable(form.u, form.b, form.blocks, clock.deadline)
        self.v, self.value = form.repaired(v)

    def offer(self, v: Complex) -> None:
        """Keep `v` if it is better."""
        v, value = self._form.repaired(v)
        if value < self.value:
            self.v = v
            self.value = value

    def search(self, factor: Complex, weights: Complex, multipliers: Real, screen: bool) -> None:
        """Search from the starts `weights @ factor`. With `screen`, only the most promising go to the end."""
        found = np.empty_like(self.v)
        search(self._searchable, factor, weights, multipliers, screen, self.value, found)
        self.offer(found)

    def search_near(self, v: Complex, rng: np.random.Generator) -> None:
        """Search from eight noisy copies of `v`, whose scale does not matter."""
        form = self._form
        # Typical users are just served, with no more power than separate beams for all would take.
        typical_margin = np.median(np.abs(form.u @ v.conj()) / form.b)
        v = v / np.max([typical_margin, np.linalg.norm(v) / np.linalg.norm(form.b), 1e-300])
        noise = (gaussian(rng, WIDTH, form.b.size) * form.b) @ form.u
        starts = form.repaired(v)[0] + _NOISE_LEVELS * noise
        multipliers = np.r_[np.zeros(form.b.size), np.ones(form.blocks)]
        self.search(starts, np.eye(WIDTH, dtype=complex), multipliers, screen=False)

    def close_gap(
        self, relaxed: RelaxedSolution, multipliers: Real, bound: float, effort: float, rng: np.random.Generator
    ) -> list[Stage]:
        """Search from draws of CN(0, W), until the gap to `bound` is closed or has had the starts that it is worth."""
        rank = max(relaxed.rank, 1)
        values = np.full(1 + most_searches(rank, effort), self.value)
        seed = kernel_seed(rng)
        count = multistart(
            self._searchable, relaxed.factor, multipliers, rank, float(effort), bound, seed, self.v, values
        )
        self.value = values[count].item()
        return [search_stage(value) for value in values[1 : 1 + count].tolist()]


def just_serving(form: SingleGroupForm, v: Complex) -> Complex:
    """Return `v` scaled to just serve its weakest user, or as it is if some user has no signal."""
    margin = (np.abs(form.u @ v.conj()) / form.b).min()
    return v / margin if margin > 1e-100 else v


def run(form: SingleGroupForm, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Solve a problem with `lowrank`. `stack_solver` takes the same steps for many small problems at once."""
    start = form.from_warm_start(settings.warm_start)
    relaxed, certificate, multipliers = relaxation.solve(form, relaxation.BOUND_TOLERANCE, clock)
    incumbent = Incumbent(form, clock, relaxed.factor[0])
    stages = [Stage(relaxed.log, relaxed.rank, incumbent.value)]
    if start is not None:
        start = just_serving(form, start)
        incumbent.offer(start)
        incumbent.search_near(start, rng)
        stages.append(search_stage(incumbent.value))
    if start is None or settings.effort > 0:
        stages += incumbent.close_gap(relaxed, multipliers, certificate.bound, settings.effort, rng)
    return to_outcome(form, incumbent.v, certificate, stages, limit_after(clock, relaxed.limit))


def refine(form: SingleGroupForm, outcome: Outcome, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Improve any solver's outcome by a local search, as `solve(refine=True)` does."""
    if clock.expired():
        return replace(outcome, limit=Status.TIME_LIMIT)
    incumbent = Incumbent(form, clock, just_serving(form, form.from_beamformer(outcome.w)))
    incumbent.search_near(incumbent.v, rng)
    return after_search(form, outcome, incumbent.v, incumbent.value, clock)
