"""Successive convex approximation, one cone program a step, called in Clarabel directly. It proves no bound.

This is a reconstruction of feasible point pursuit (Mehanna et al., arXiv 1410.2277). With x = h_k^H v_g, and x₀ and I₀
from the last step, a target becomes 2 Re(x / x₀) - 1 + slack ≥ γ I / |x₀|², and the slacks are penalised. Max-min
fairness needs none: SINR ≥ (2 Re(x / x₀) - I / I₀) |x₀|² / I₀.
"""

from dataclasses import dataclass

import clarabel
import numpy as np
import scipy.sparse as sparse

from cfsea import checks
from cfsea.arrays import Complex
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.common.outcome import STALLED, Outcome, Stage, conclude
from cfsea.solvers.multigroup.factored.planes import from_planes
from cfsea.solvers.multigroup.normalized import Interfering
from cfsea.solvers.multigroup.power_control import Incumbent
from cfsea.solvers.multigroup.relaxation import first_beams

_SLACK_PENALTY = 100.0


@dataclass(frozen=True)
class Settings:
    tolerance: float = 1e-4
    max_iterations: int = 200

    def __post_init__(self) -> None:
        checks.number("tolerance", self.tolerance, 1e-9, 0.1)
        checks.integer("max_iterations", self.max_iterations, 1, 10**6)


def _on_parts(rows: sparse.sparray) -> sparse.csr_array:
    """The real matrix that acts on (Re v, Im v) as `rows` does on v."""
    return sparse.block_array([[rows.real, -rows.imag], [rows.imag, rows.real]], format="csr")


def _leak_maps(problem: Interfering) -> list[sparse.csr_array]:
    """For each user, the M with ||M v||² = I - 1."""
    maps, identity = [], sparse.eye_array(problem.groups, format="csr")
    for k, group in enumerate(problem.group):
        parts = [sparse.kron(identity[np.arange(problem.groups) != group], problem.h[k : k + 1].conj())]
        if problem.errors is not None:
            values, vectors = np.linalg.eigh(problem.errors[k])
            roots = np.sqrt(np.maximum(values, 0))[..., None] * vectors.conj().mT
            parts.append(sparse.kron(identity, sparse.block_diag(roots)))
        maps.append(_on_parts(sparse.vstack(parts, format="csr")))
        maps[-1].eliminate_zeros()
    return maps


def _step(problem: Interfering, leaks: list[sparse.csr_array], v: Complex) -> tuple[Complex, float] | None:
    """Return the next beams, and the relative gain in the program's cost. Its variables are (v, t, slacks)."""
    (users, n), size, fair = problem.h.shape, 2 * v.size, problem.fair
    unit = 1.0 if fair else np.sqrt(problem.block_powers(v).sum(axis=0).max())
    x = np.vecdot(problem.h, v[problem.group])
    interference = 1 + problem.signal_and_leak(v, np.arange(len(v)))[1]
    margins = np.abs(x) ** 2 / (problem.targets * interference)
    total, rows, sides, cones = size + 1 + users * (not fair), [], [], []
    for k, leak in enumerate(leaks):
        # ||q||² ≤ u is the cone ||(u - 1, 2q)|| ≤ u + 1.
        weight = (1.0 if fair else 1 / margins[k]) / interference[k]
        linear, slope, at = np.zeros(total), 2 * unit * problem.h[k].conj() / x[k], problem.group[k] * n
        linear[at : at + n], linear[v.size + at : v.size + at + n] = slope.real, -slope.imag
        linear[size if fair else size + 1 + k] = -margins.min() / margins[k] if fair else 1.0
        constant, q = -weight - (not fair), 2 * unit * np.sqrt(weight) * leak
        rows += [
            sparse.csr_array([linear, linear]),
            sparse.csr_array((q.data, q.indices, q.indptr), (q.shape[0], total)),
        ]
        sides += [[constant + 1, constant - 1], np.zeros(q.shape[0])]
        cones.append(clarabel.SecondOrderConeT(2 + q.shape[0]))
    identity = sparse.eye_array(total, format="csr")
    for entries in np.arange(size).reshape(-1, problem.blocks, n // problem.blocks).swapaxes(0, 1):
        rows += [identity[[size]] * (not fair), identity[entries.ravel()]]
        sides += [[float(fair)], np.zeros(entries.size)]
        cones.append(clarabel.SecondOrderConeT(1 + entries.size))
    cost = np.r_[np.zeros(size), -1.0 if fair else 1.0, np.full(total - size - 1, _SLACK_PENALTY)]
    options = clarabel.DefaultSettings()
    options.verbose, options.max_threads = False, 1
    options.tol_gap_abs = options.tol_gap_rel = options.tol_feas = 1e-6
    answer = clarabel.DefaultSolver(
        sparse.csc_matrix((total, total)),
        cost,
        -sparse.csc_matrix(sparse.vstack([*rows, identity[size + 1 :]])),
        np.concatenate([*sides, np.zeros(total - size - 1)]),
        [*cones, clarabel.NonnegativeConeT(total - size - 1)],
        options,
    ).solve()
    found = np.array(answer.x)
    if "Solved" not in str(answer.status) or not np.isfinite(found).all():
        return None
    before = -1.0 if fair else 1 + _SLACK_PENALTY * np.maximum(1 / margins - 1, 0).sum()
    return unit * (found[: v.size] + 1j * found[v.size : size]).reshape(v.shape), abs(answer.obj_val / before - 1)


def run(problem: Interfering, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """It starts from regularised beams, which serve it better than random ones, and keeps the best that it meets."""
    v = from_planes(first_beams(problem, np.arange(problem.groups), clock)[0], problem.h.shape[1])
    incumbent, leaks, log = Incumbent(problem, v), _leak_maps(problem), []
    limit: Status | None = Status.ITERATION_LIMIT
    for _ in range(int(settings.max_iterations)):
        if clock.expired() or (step := _step(problem, leaks, v)) is None:
            limit = Status.TIME_LIMIT if clock.expired() else STALLED
            break
        v, change = step
        incumbent.offer_directions(v[None])
        # Where power control gains, the next step starts from there.
        v = incumbent.v if incumbent.value < np.inf else v
        log.append((incumbent.value, np.nan, np.nan, change))
        if change < settings.tolerance:
            limit = None
            break
    return conclude(problem, incumbent.v, None, [Stage(np.array(log).reshape(-1, 4), 1, incumbent.value)], limit)
