"""The general relaxation, with few columns for each group.

It gets sturdier tunings and methods until its gap is proven.
"""

import functools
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

QUICK = Tuning(
    rho=4.0,
    growth=1.0,
    floor=0.05,
    scale=0.12,
    steps=5,
    renew_every=2,
)
# Each attempt's tuning and its updates. A higher penalty and floor calm the multipliers, which swing where
# interference outweighs the noise. A lower floor frees those that must become tiny, as between cells.
_ATTEMPTS = (
    (QUICK, 50),
    (QUICK._replace(rho=12.0, floor=0.2), 50),
    (QUICK._replace(rho=6.0, floor=0.2), 80),
    (QUICK._replace(rho=40.0, floor=0.5, steps=10), 60),
    (QUICK._replace(floor=0.005, steps=10, renew_every=1), 100),
)
# With many more APs than users, a few steps do not settle the APs' powers, and their multipliers run away.
_PATIENT = QUICK._replace(steps=40)
_PATIENT_UPDATES = 40
# The multipliers of caps grow without limit toward the edge of feasibility. Only a growing penalty lets them get there.
_ATTEMPTS_WITH_CAPS = (
    (QUICK, 50),
    (QUICK._replace(rho=12.0, growth=1.06, steps=20, renew_every=1), 80),
    (QUICK._replace(rho=100.0, growth=1.04, floor=0.02, steps=60, renew_every=1), 100),
)
# A large problem first drops the columns that are this much weaker than their group's first, after so many updates.
_WEAK = 0.03
_UPDATES_BEFORE_DROPPING = 8
_UPDATES_WITH_FEW_COLUMNS = 80
_FAR_ABOVE_THE_BOUND = 1e3  # a value that suggests infeasible targets
_EDGE_TOLERANCE = 1e-8  # for the proof that caps are too low by a hair


@functools.lru_cache(maxsize=8)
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


def owners(form: GeneralForm) -> Integers:
    """Return each column's group.

    A group gets about √size columns, since some solution has Σ_g rank_g² at most the number of constraints.
    """
    sizes = np.diff(form.streams.first)
    return np.repeat(np.arange(sizes.size), np.minimum(sizes, np.ceil(np.sqrt(sizes) + 0.5)).astype(int))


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


def _is_finite(*arrays: np.ndarray) -> bool:
    return all(np.isfinite(array).all() for array in arrays)


class _Attempts:
    """The state of the compiled method of multipliers, from one attempt to the next."""

    def __init__(self, form: GeneralForm, tolerance: float, clock: Stopwatch) -> None:
        self.form = form
        self.tolerance = tolerance
        self.clock = clock
        self.owner = owners(form)
        self.rows, self.multipliers = first_beams(form, self.owner, clock)
        self.certificate = Certificate(form)
        self.last_lambda = np.empty(len(form.h))
        self.stop = OUT_OF_ITERATIONS
        self.logs: list[Real] = []
        self.within_caps: GeneralSolution | None = None

    @property
    def has_ended(self) -> bool:
        return self.stop in (CONVERGED, OUT_OF_TIME)

    @property
    def has_diverged(self) -> bool:
        """Whether the last attempt ended further from a solution than it began."""
        residuals = self.logs[-1][:, RESIDUAL]
        return self.stop == OUT_OF_ITERATIONS and not residuals[-1] <= residuals[0]

    def advance(self, tuning: Tuning, updates: int) -> None:
        """Run the kernel for up to this many updates."""
        log = np.empty((updates, LOG_COLUMNS))
        tuning = tuning._replace(tolerance=self.tolerance)
        proof = self.certificate.proof
        self.stop, done = optimize(
            self.form.streams,
            tuning,
            self.rows,
            self.owner,
            self.multipliers,
            self.last_lambda,
            proof,
            log,
            self.clock.deadline,
        )
        self.logs.append(log[:done])

    def try_few_columns(self) -> None:
        """Try without the weak columns, since most solutions have about half the rank that `owners` allows for."""
        tuning = QUICK._replace(renew_every=2 * QUICK.renew_every)
        self.advance(tuning, _UPDATES_BEFORE_DROPPING)
        if self.stop != OUT_OF_ITERATIONS or not _is_finite(self.rows, self.multipliers):
            return
        early = GeneralSolution(self.rows, self.owner, np.inf, self.logs[-1])
        multipliers = self.multipliers.copy()
        kept = early.eigenvalues >= _WEAK * early.eigenvalues[:, :1]
        self.rows = early.orthogonal[kept]
        self.owner = np.repeat(np.arange(len(kept)), kept.sum(axis=1))
        self.advance(tuning, _UPDATES_WITH_FEW_COLUMNS)
        if not self.has_ended:
            self.rows = early.rows
            self.owner = early.owner
            self.multipliers = multipliers

    def try_each_tuning(self) -> None:
        """Go through the tunings, until the gap is proven or the targets are proven out of reach."""
        form = self.form
        certificate = self.certificate
        for attempt, (tuning, updates) in enumerate(_ATTEMPTS_WITH_CAPS if form.goal == CAPPED else _ATTEMPTS):
            self.advance(tuning, updates)
            if attempt == 0 and self.has_diverged:
                self.rows, self.multipliers = first_beams(form, self.owner, self.clock)
                self.advance(_PATIENT, _PATIENT_UPDATES)
            if self.has_ended:
                return
            if not self.logs[-1][:, VALUE].min() < _FAR_ABOVE_THE_BOUND * certificate.bound:
                if certificate.disprove(self.last_lambda):
                    return
                if not attempt and not form.is_max_min and certificate.disprove_by_a_pair():
                    return
                if form.goal == CAPPED and self.within_caps is None:
                    self.within_caps = _least_load_solution(form, self.tolerance, self.clock, certificate)
            if certificate.infeasible or not np.isfinite(self.logs[-1][-1, RESIDUAL]):
                return


def solve(form: GeneralForm, tolerance: float, clock: Stopwatch) -> tuple[GeneralSolution, Certificate, Real]:
    """Solve the relaxation. Return the solution, its proof, and the multipliers from which a local search starts."""
    attempts = _Attempts(form, tolerance, clock)
    if form.is_large and len(attempts.owner) > 2 * form.groups:
        attempts.try_few_columns()
    if not attempts.has_ended:
        attempts.try_each_tuning()
    certificate = attempts.certificate
    multipliers = attempts.multipliers
    within_caps = attempts.within_caps
    limit = LIMITS.get(attempts.stop, Status.ITERATION_LIMIT)
    rows, value = form.scaled(attempts.rows, attempts.owner)
    relaxed = GeneralSolution(rows, attempts.owner, value, np.concatenate(attempts.logs), limit)
    if not _is_finite(rows, multipliers) or (form.is_max_min and value == np.inf):  # a breakdown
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
