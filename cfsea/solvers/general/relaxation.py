"""The general relaxation, with few columns for each group.

It gets sturdier tunings and methods until its gap is proven.
"""

import functools
import math
from dataclasses import replace

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import OPTIMAL_GAP, Status
from cfsea.solvers.common.iterations import CONVERGED, LOG_COLUMNS, OUT_OF_ITERATIONS, OUT_OF_TIME, RESIDUAL, VALUE
from cfsea.solvers.common.outcome import LIMITS
from cfsea.solvers.general import interior_point
from cfsea.solvers.general.certificate import Certificate
from cfsea.solvers.general.factored.multipliers import Tuning, optimize
from cfsea.solvers.general.factored.start import begin
from cfsea.solvers.general.factored.streams import CAPPED, LEAST_LOAD
from cfsea.solvers.general.form import GeneralForm
from cfsea.solvers.general.relaxed import GeneralSolution

# Frequent, damped updates under a weak but growing penalty take a quarter less work than a steady one, if they settle.
QUICK = Tuning(
    rho=1.8,
    growth=1.037,
    floor=0.015,
    scale=0.24,
    steps=3,
    renew_every=8,
    damping=0.2,
    first_renewal=3,
    allows_single=True,
)
STEADY = Tuning(rho=4.0, growth=1.0, floor=0.05, scale=0.12, steps=5, renew_every=2)
_MANY_USERS = 50  # from here on, more steps between updates take less work in all
_FOR_MANY_USERS = QUICK._replace(rho=2.2, growth=1.025, steps=5, renew_every=6)
# With many APs for each user, three steps do not settle the APs' powers, and their multipliers run away.
_FOR_MANY_BLOCKS = QUICK._replace(floor=0.04, steps=9, renew_every=2, first_renewal=0)
_FIRST_UPDATES = 80
# Each further attempt's tuning and its updates. A higher penalty and floor calm the multipliers, which swing where
# interference outweighs the noise. A lower floor frees those that must become tiny, as between cells.
_FURTHER_ATTEMPTS = (
    (STEADY._replace(rho=12.0, floor=0.2), 50),
    (STEADY._replace(rho=6.0, floor=0.2), 80),
    (STEADY._replace(rho=40.0, floor=0.5, steps=10), 60),
    (STEADY._replace(floor=0.005, steps=10, renew_every=1), 100),
)
_DIVERGED = 0.5  # a residual after the first attempt, from which on a fresh and patient start is quicker
_PATIENT = STEADY._replace(steps=40)
_PATIENT_UPDATES = 40
# The multipliers of caps grow without limit toward the edge of feasibility. Only a growing penalty lets them get there.
_ATTEMPTS_WITH_CAPS = (
    (STEADY, 50),
    (STEADY._replace(rho=12.0, growth=1.06, steps=20, renew_every=1), 80),
    (STEADY._replace(rho=100.0, growth=1.04, floor=0.02, steps=60, renew_every=1), 100),
)
# A group's columns over the root of its size. Some solution has Σ_g rank_g² at most the number of constraints, but
# hardly any drawn network needs that many. So only the later attempts have them.
FEW_COLUMNS = 0.6
_ENOUGH_COLUMNS = 1.15
_NEW_COLUMN_SCALE = 0.05  # added columns start small, so that they do not undo the progress
_FAR_ABOVE_THE_BOUND = 1e3  # a value that suggests infeasible targets
_EDGE_TOLERANCE = 1e-8  # for the proof that caps are too low by a hair


@functools.lru_cache(maxsize=64)
def _phases(columns: int, users: int) -> Complex:
    """Return the phases for `first_beams`. They are fixed, so that the relaxation does not depend on a seed."""
    return np.exp(2j * np.pi * np.random.default_rng(columns).random((columns, users)))


def first_beams(
    form: GeneralForm, owner: Integers, clock: Stopwatch, phases: Complex | None = None
) -> tuple[Complex, Real]:
    """Return a regularised beam for each entry of `owner`, and multipliers to start from.

    Other groups count as absent.
    """
    users, n = form.h.shape
    rows = np.zeros((len(owner), n), complex)
    multipliers = np.empty(users + form.blocks)
    if phases is None:
        phases = _phases(len(owner), users)
    begin(form.streams, phases, owner, rows, multipliers, clock.deadline)
    return rows, multipliers


def owners(form: GeneralForm, per_root: float) -> Integers:
    """Return each column's group. A group gets `per_root` √size columns, and two as soon as it has two users."""
    sizes = np.bincount(form.group).tolist()
    return form.everyone.repeat([min(size, max(2, math.ceil(per_root * math.sqrt(size)))) for size in sizes])


def _even_multipliers(form: GeneralForm) -> Real:
    return np.r_[np.full(len(form.h), 1 / len(form.h)), np.full(form.blocks, 1 / form.blocks)]


def _lagrangian_multipliers(form: GeneralForm, relaxed: GeneralSolution, certificate: Certificate) -> Real:
    """Convert a certificate's multipliers to those of the augmented Lagrangian."""
    users = certificate.y * (1 + form.signal_and_leak(relaxed.rows, relaxed.owner)[1])
    powers = form.block_powers(relaxed.rows).sum(axis=0)
    blocks = certificate.z * powers
    if form.goal == CAPPED:  # a cap's multiplier is what a watt costs there beyond the cheapest
        watts = (certificate.z / form.budgets).min() * form.budgets * powers
        return np.r_[users, np.maximum(blocks - watts, 0)] / watts.sum()
    return np.r_[users, blocks] / (users if form.is_max_min else blocks).sum()


def _least_load_solution(
    form: GeneralForm, tolerance: float, clock: Stopwatch, certificate: Certificate
) -> GeneralSolution:
    """Meet the targets with the least share of the caps. If that is above 1, record the proof in `certificate`."""
    relaxed, proof, _ = solve(replace(form, goal=LEAST_LOAD), tolerance, clock)
    if proof.bound > 1 + 1e-9:
        certificate.rule_out(proof.y, proof.z)
    return replace(relaxed, value=form.scaled(relaxed.rows, relaxed.owner)[1])


def _plan(form: GeneralForm) -> tuple[tuple[Tuning, int], ...]:
    """Return each attempt's tuning, and its number of updates."""
    if form.goal == CAPPED:
        return _ATTEMPTS_WITH_CAPS
    users, n = form.h.shape
    first = QUICK if users < _MANY_USERS else _FOR_MANY_USERS
    if users < min(2 * form.blocks, n):
        first = _FOR_MANY_BLOCKS
    return ((first, _FIRST_UPDATES), *_FURTHER_ATTEMPTS)


class _Attempts:
    """The state of the compiled method of multipliers, from one attempt to the next."""

    def __init__(self, form: GeneralForm, tolerance: float, clock: Stopwatch) -> None:
        self.form = form
        self.tolerance = tolerance
        self.clock = clock
        self.owner = owners(form, FEW_COLUMNS)
        self.rows, self.multipliers = first_beams(form, self.owner, clock)
        self.certificate = Certificate(form)
        self.last_lambda = np.empty(len(form.h))
        self.stop = OUT_OF_ITERATIONS
        self.value = np.inf
        self.power_factor = 1.0
        """The factor on the rows' powers that makes them just feasible, where they have that `value`."""
        self.logs: list[Real] = []
        self.within_caps: GeneralSolution | None = None

    @property
    def has_ended(self) -> bool:
        return self.stop in (CONVERGED, OUT_OF_TIME)

    @property
    def has_broken_down(self) -> bool:
        return not math.isfinite(self.logs[-1][-1, RESIDUAL])

    @property
    def has_diverged(self) -> bool:
        return self.stop == OUT_OF_ITERATIONS and not self.logs[-1][-1, RESIDUAL] < _DIVERGED

    def advance(self, tuning: Tuning, updates: int) -> None:
        """Run the kernel for up to this many updates."""
        log = np.empty((updates, LOG_COLUMNS))
        tuning = tuning._replace(tolerance=self.tolerance)
        proof = self.certificate.proof
        self.stop, done, self.value, self.power_factor = optimize(
            self.form.streams,
            tuning,
            0.0,
            self.rows,
            self.owner,
            self.multipliers,
            self.last_lambda,
            proof,
            log,
            self.clock.deadline,
        )
        self.logs.append(log[:done])

    def add_columns(self) -> None:
        """Give every group enough columns. After a divergence, start afresh with them and more patience."""
        owner = owners(self.form, _ENOUGH_COLUMNS)
        rows, multipliers = first_beams(self.form, owner, self.clock)
        has_diverged = self.has_diverged
        if has_diverged:
            self.multipliers = multipliers
        else:
            place_in_group = np.arange(len(owner)) - owner.searchsorted(owner)
            rows *= _NEW_COLUMN_SCALE * np.linalg.norm(self.rows) / np.linalg.norm(rows)
            rows[place_in_group < np.bincount(self.owner)[owner]] = self.rows
        self.rows = rows
        self.owner = owner
        if has_diverged:
            self.advance(_PATIENT, _PATIENT_UPDATES)

    def try_each_tuning(self) -> None:
        """Go through the tunings, until the gap is proven or the targets are proven out of reach."""
        form = self.form
        certificate = self.certificate
        for attempt, (tuning, updates) in enumerate(_plan(form)):
            self.advance(tuning, updates)
            if attempt == 0 and not self.has_ended:
                self.add_columns()
            if self.has_ended:
                return
            if not self.logs[-1][:, VALUE].min() < _FAR_ABOVE_THE_BOUND * certificate.bound:
                if certificate.disprove(self.last_lambda):
                    return
                if not attempt and not form.is_max_min and certificate.disprove_by_a_pair():
                    return
                if form.goal == CAPPED and self.within_caps is None:
                    self.within_caps = _least_load_solution(form, self.tolerance, self.clock, certificate)
            if certificate.infeasible or self.has_broken_down:
                return


def solve(form: GeneralForm, tolerance: float, clock: Stopwatch) -> tuple[GeneralSolution, Certificate, Real]:
    """Solve the relaxation. Return the solution, its proof, and the multipliers from which a local search starts."""
    attempts = _Attempts(form, tolerance, clock)
    attempts.try_each_tuning()
    certificate = attempts.certificate
    multipliers = attempts.multipliers
    within_caps = attempts.within_caps
    limit = LIMITS.get(attempts.stop, Status.ITERATION_LIMIT)
    rows = attempts.rows * math.sqrt(attempts.power_factor)
    relaxed = GeneralSolution(rows, attempts.owner, attempts.value, np.concatenate(attempts.logs), limit)
    if attempts.has_broken_down or (form.is_max_min and relaxed.value == np.inf):
        relaxed = replace(interior_point.matched_beams(form), log=relaxed.log, limit=limit)
        multipliers = _even_multipliers(form)
    if within_caps is not None and within_caps.value < relaxed.value:
        relaxed = replace(within_caps, log=relaxed.log, limit=limit)
        multipliers = _even_multipliers(form)
    if limit is Status.ITERATION_LIMIT and not certificate.infeasible:
        if interior_point.fits(form):
            relaxed = interior_point.solve(form, relaxed, tolerance, clock, certificate)
            if form.goal == CAPPED and relaxed.value == np.inf and not certificate.infeasible:
                _least_load_solution(form, _EDGE_TOLERANCE, clock, certificate)
            multipliers = _lagrangian_multipliers(form, relaxed, certificate)
        elif relaxed.value <= certificate.bound * (1 + OPTIMAL_GAP):
            relaxed = replace(relaxed, limit=None)
    return relaxed, certificate, multipliers


def relax(form: GeneralForm, tolerance: float, clock: Stopwatch) -> tuple[GeneralSolution, Certificate]:
    """Solve the relaxation, as `cfsea.relax(method="lowrank")`."""
    return solve(form, tolerance, clock)[:2]
