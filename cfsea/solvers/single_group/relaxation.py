"""The relaxation as W = V V^H with few columns. It gets more of them, or a sturdier method, until its gap is proven."""

import functools
import math
from dataclasses import replace

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.lanes import WIDTH
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import OPTIMAL_GAP, Status
from cfsea.solvers.common.iterations import LOG_COLUMNS, RESIDUAL
from cfsea.solvers.common.outcome import EMPTY_LOG, LIMITS, STALLED
from cfsea.solvers.registry import RELAXATIONS
from cfsea.solvers.single_group import interior_point
from cfsea.solvers.single_group.certificate import Certificate
from cfsea.solvers.single_group.factored.lbfgs import Schedule
from cfsea.solvers.single_group.factored.multipliers import Arrays, mix_beams, solve_factored
from cfsea.solvers.single_group.form import SingleGroupForm
from cfsea.solvers.single_group.relaxed import RelaxedSolution

BOUND_TOLERANCE = 5e-4  # half of the gap that counts as optimal, which leaves the other half to the beamformer
# Frequent updates under a weak penalty need a third fewer steps. Where they do not settle, the steady schedule does.
QUICK = Schedule(rho=1.3, growth=1.03, steps=3, overshoot=0.55)
STEADY = Schedule(rho=6.0, growth=1.0, steps=8, overshoot=0.0)
UPDATES = 100  # of the multipliers, in one attempt
SINGLE_PRECISION_LIMIT = 3e-6  # the least gap that the kernels can reach
_USERS_PER_LANE_GROUP = 500  # more users have solutions of a higher rank
_NEW_COLUMN_SCALE = 0.05  # added columns start small, so that they do not undo the progress
_SIZE_PER_ATTEMPT = 100  # the fallback's cost grows as the cube of the size, so larger problems get more attempts


@functools.lru_cache(maxsize=8)
def phases(columns: int, users: int) -> Complex:
    """Return the phases for `mixed_beams`. They are fixed, so that the relaxation does not depend on a seed."""
    return np.exp(2j * np.pi * np.random.default_rng(columns).random((columns, users))) / np.sqrt(columns)


def mixed_beams(form: SingleGroupForm, columns: int) -> Complex:
    """Return columns of V to start from, as rows. Each mixes a matched beam for every user."""
    mixed = np.empty((columns, form.u.shape[1]), complex)
    mix_beams(form.u, form.b, phases(columns, form.b.size), mixed)
    return mixed


def _lagrangian_multipliers(form: SingleGroupForm, certificate: Certificate) -> Real:
    """Convert a certificate's multipliers to λ and z as the augmented Lagrangian has them."""
    return form.blocks * np.concatenate([certificate.y * form.b, certificate.z])


def _for_blocks(schedule: Schedule, blocks: int) -> Schedule:
    """Return the schedule for this number of budgets. A single one does better with half the penalty."""
    return schedule if blocks > 1 else schedule._replace(rho=schedule.rho / 2)


def first_attempt(users: int, blocks: int) -> tuple[int, Schedule]:
    """Return the number of columns and the schedule that the relaxation starts with."""
    return WIDTH * (1 + users // _USERS_PER_LANE_GROUP), _for_blocks(QUICK, blocks)


def solve(form: SingleGroupForm, tolerance: float, clock: Stopwatch) -> tuple[RelaxedSolution, Certificate, Real]:
    """Solve the relaxation. Return the solution, its proof, and the multipliers from which a local search starts."""
    users, n = form.u.shape
    certificate = form.first_certificate()
    arrays = Arrays(form.u, form.b, form.share, form.budgets, certificate.y, certificate.z)
    count, schedule = first_attempt(users, form.blocks)
    columns = mixed_beams(form, count)
    multipliers = np.r_[np.zeros(users), np.ones(form.blocks)]
    reachable = max(tolerance, SINGLE_PRECISION_LIMIT)
    log = EMPTY_LOG
    for attempt in range(2 + (users + n) // _SIZE_PER_ATTEMPT):
        new_log = np.empty((UPDATES, LOG_COLUMNS))
        stop, updates, certificate.bound = solve_factored(
            arrays, columns, multipliers, schedule, reachable, clock.deadline, certificate.bound, new_log
        )
        log = np.concatenate([log, new_log[:updates]])
        relaxed = RelaxedSolution(columns, log, LIMITS[stop])
        if not math.isfinite(relaxed.value + log[-1, RESIDUAL]):
            # A breakdown. If the problem is too large for the fallback, the search goes on from matched beams.
            _, lengths, directions = np.linalg.svd(mixed_beams(form, WIDTH), full_matrices=False)
            relaxed = RelaxedSolution(lengths[:, None] * directions, log, STALLED)
            multipliers = _lagrangian_multipliers(form, certificate)
            break
        if relaxed.limit == Status.TIME_LIMIT or relaxed.value <= certificate.bound * (1 + tolerance):
            return relaxed, certificate, multipliers
        # Some solution has rank² at most the number of constraints.
        if relaxed.rank >= len(columns) - 1 and len(columns) ** 2 < users + form.blocks:
            columns = np.vstack([columns, _NEW_COLUMN_SCALE * mixed_beams(form, len(columns))])
        elif attempt > 0 and attempt % 2 == 0:
            schedule = schedule._replace(rho=2 * schedule.rho)
        if attempt == 0:
            schedule = _for_blocks(STEADY, form.blocks)

    fallback = RELAXATIONS["interior_point"]
    if users <= fallback.max_users and n <= fallback.max_antennas:
        relaxed = interior_point.solve(form, tolerance, clock, certificate).after(log)
        multipliers = _lagrangian_multipliers(form, certificate)
    elif relaxed.limit is not STALLED and relaxed.value <= certificate.bound * (1 + OPTIMAL_GAP):
        relaxed = replace(relaxed, limit=None)
    return relaxed, certificate, multipliers


def relax(form: SingleGroupForm, tolerance: float, clock: Stopwatch) -> tuple[RelaxedSolution, Certificate]:
    """Solve the relaxation, as `cfsea.relax(method="lowrank")`."""
    return solve(form, tolerance, clock)[:2]
