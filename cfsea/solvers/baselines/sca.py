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
from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.common.outcome import STALLED, Outcome, Stage, conclude
from cfsea.solvers.multigroup.factored.streams import CAPPED, LEAST_LOAD
from cfsea.solvers.multigroup.normalized import Interfering
from cfsea.solvers.multigroup.power_control import Incumbent
from cfsea.solvers.multigroup.relaxation import first_beams

_SLACK_PENALTY = 100.0
_ACCURACY = 1e-6
# Where a cap and a target are both tight, no scaling repairs a step's error. So a step stays just inside the caps.
_CAP_AMPLITUDE = 1 - 10 * _ACCURACY
# In units of the whole amplitude. A cap that is further away would only spoil the program's scale.
_FARTHEST_CAP = 100.0


@dataclass(frozen=True)
class Settings:
    tolerance: float = 1e-4
    max_iterations: int = 200

    def __post_init__(self) -> None:
        checks.number("tolerance", self.tolerance, 1e-9, 0.1)
        checks.integer("max_iterations", self.max_iterations, 1, 10**6)


def _error_roots(errors: Complex) -> sparse.csr_array:
    """For each user in turn, the square matrix M with ||M v||² = v^H C_k v."""
    users, count, size, _ = errors.shape
    values, vectors = np.linalg.eigh(errors)
    roots = (np.sqrt(np.maximum(values, 0))[..., None] * vectors.conj().mT).reshape(-1, size, size)
    return sparse.bsr_array((roots, np.tile(np.arange(count), users), np.arange(len(roots) + 1))).tocsr()


def _maps(problem: Interfering) -> tuple[sparse.csr_array, sparse.csr_array, Integers]:
    """Matrices on the streams' own antennas, one stream after another.

    The first gives each user's x. The second gives amplitudes whose squares add up to I - 1, for the users listed last.
    """
    signals, leaks, victims = [], [], []
    for cluster in problem.clusters:
        roots = None if cluster.errors is None else _error_roots(cluster.errors)
        for group in cluster.groups:
            own = problem.group[cluster.listeners] == group
            signals.append(sparse.coo_array(cluster.h[own].conj()))
            leaks.append(sparse.csr_array(cluster.h[~own].conj()))
            victims.append(cluster.listeners[~own])
            if roots is not None:
                leaks[-1] = sparse.vstack([leaks[-1], roots])
                victims.append(np.repeat(np.arange(len(problem.h)), cluster.antennas.size))
    leak = sparse.block_diag(leaks, format="csr")
    leak.eliminate_zeros()
    heard = np.diff(leak.indptr) > 0
    return sparse.block_diag(signals, format="csr"), leak[heard], np.concatenate(victims)[heard]


def _on_parts(rows: sparse.csr_array) -> sparse.coo_array:
    """The real matrix that acts on (Re v, Im v) as `rows` does on v."""
    matrix = sparse.block_array([[rows.real, -rows.imag], [rows.imag, rows.real]], format="coo")
    matrix.eliminate_zeros()
    return matrix


class _Program:
    """A step's cone program in (Re v, Im v, t, slacks). Its pattern is laid out once, and a step fills in the numbers.

    A user's ||q||² ≤ u is the cone ||(u - 1, 2q)|| ≤ u + 1, or just u ≥ 0 if nothing disturbs it. Each block has a
    cone for its amplitude, and under caps so has the total.
    """

    def __init__(self, problem: Interfering) -> None:
        self._problem, (users, n) = problem, problem.h.shape
        self._used = np.zeros((problem.groups, n), bool)
        for group, cluster in enumerate(problem.cluster_of):
            self._used[group, cluster.antennas] = True
        self._block_of = np.nonzero(self._used)[1] // (n // problem.blocks)

        signal, leak, victims = _maps(problem)
        self._signal, self._leak, self._victims = signal, _on_parts(leak), np.tile(victims, 2)
        disturbed = np.bincount(victims, minlength=users) > 0
        # The rows that hold u: one for each user, and a second for those with a cone.
        self._heads = np.r_[np.arange(users), np.flatnonzero(disturbed)]
        self._offsets = np.r_[disturbed, -np.ones(disturbed.sum())]
        self._slopes = signal[self._heads].tocoo()

        slacks = 0 if problem.fair else users
        self._cost = np.r_[np.zeros(2 * signal.shape[1]), -1 if problem.fair else 1, np.full(slacks, _SLACK_PENALTY)]
        self._lay_out()
        self._options = clarabel.DefaultSettings()
        self._options.verbose, self._options.max_threads = False, 1
        self._options.tol_gap_abs = self._options.tol_gap_rel = self._options.tol_feas = _ACCURACY

    def _power_rows(self) -> tuple[Integers, Integers]:
        """The rows that no step changes: each one's cone, and its one variable, or -1. The blocks' limits are first."""
        problem, t = self._problem, 2 * self._block_of.size
        cones = [np.arange(problem.blocks), self._block_of, self._block_of]
        variables = [np.full(problem.blocks, t if problem.goal == LEAST_LOAD else -1), np.arange(t)]
        if problem.goal == CAPPED:
            cones.append(np.full(1 + t, problem.blocks))
            variables.append(np.r_[t, np.arange(t)])
        slacks = np.arange(t + 1, self._cost.size)
        return np.r_[*cones, problem.blocks + 1 + np.arange(slacks.size)], np.r_[*variables, slacks]

    def _lay_out(self) -> None:
        """Clarabel wants the rows sorted by cone, and the entries by column."""
        slopes, leak, heads, size = self._slopes, self._leak, self._heads, self._block_of.size
        power_cones, variables = self._power_rows()
        ones = np.flatnonzero(variables >= 0)
        margins = np.full(heads.size, 2 * size) if self._problem.fair else 2 * size + 1 + heads
        cone_of = np.r_[heads, self._victims, len(self._problem.h) + power_cones]
        place = np.argsort(np.argsort(cone_of, kind="stable"))
        head_rows, leak_rows, power_rows = np.split(place, [heads.size, heads.size + self._victims.size])
        rows = np.r_[head_rows[slopes.row], head_rows[slopes.row], head_rows, leak_rows[leak.row], power_rows[ones]]
        columns = np.r_[slopes.col, size + slopes.col, margins, leak.col, variables[ones]]
        self._pattern = sparse.csc_matrix((np.arange(rows.size), (rows, columns)), (place.size, self._cost.size))
        self._ones, self._head_rows, self._limit_rows = (
            np.ones(ones.size),
            head_rows,
            power_rows[: self._problem.blocks],
        )
        lengths = np.unique(cone_of, return_counts=True)[1].tolist()
        self._cones = [(clarabel.SecondOrderConeT if rows > 1 else clarabel.NonnegativeConeT)(rows) for rows in lengths]

    def _units(self, v: Complex) -> tuple[Real, Real | float]:
        """Each block's unit of amplitude, such that t is 1 at `v`, and its limit in that unit. A limit of t is 0."""
        problem, powers = self._problem, self._problem.block_powers(v).sum(axis=0)
        if problem.fair:
            return np.ones(problem.blocks), 1.0
        if problem.goal == LEAST_LOAD:
            return np.full(problem.blocks, np.sqrt(powers.max())), 0.0
        units = np.sqrt(powers @ problem.budgets / problem.budgets)
        return units, np.minimum(_CAP_AMPLITUDE / units, _FARTHEST_CAP)

    def _solve(self, entries: Real, sides: Real) -> tuple[Real, float] | None:
        """Minimise the cost with A x + sides in the cones. `entries` are A's, in the order of `_lay_out`."""
        pattern, no_squares = self._pattern, sparse.csc_matrix((self._cost.size, self._cost.size))
        matrix = sparse.csc_matrix((-entries[pattern.data], pattern.indices, pattern.indptr), pattern.shape)
        answer = clarabel.DefaultSolver(no_squares, self._cost, matrix, sides, self._cones, self._options).solve()
        found = np.array(answer.x)
        return (found, answer.obj_val) if "Solved" in str(answer.status) and np.isfinite(found).all() else None

    def step(self, v: Complex) -> tuple[Complex, float] | None:
        """Return the next beams, and the relative change in the program's cost."""
        problem, heads, leak, fair = self._problem, self._heads, self._leak, self._problem.fair
        block_units, limits = self._units(v)
        units, x = block_units[self._block_of], self._signal @ v[self._used]
        interference = 1 + problem.signal_and_leak(v, np.arange(len(v)))[1]
        margins = np.abs(x) ** 2 / (problem.targets * interference)
        if not margins.min() > 0:
            return None
        weights = 1 / interference if fair else 1 / (margins * interference)
        slopes = 2 * self._slopes.data * units[self._slopes.col] / x[heads][self._slopes.row]
        of_margins = -margins.min() / margins[heads] if fair else np.ones(heads.size)
        leaks = 2 * leak.data * np.tile(units, 2)[leak.col] * np.sqrt(weights)[self._victims][leak.row]
        sides = np.zeros(self._pattern.shape[0])
        sides[self._head_rows] = self._offsets - weights[heads] - (0 if fair else 1)
        sides[self._limit_rows] = limits
        solved = self._solve(np.concatenate([slopes.real, -slopes.imag, of_margins, leaks, self._ones]), sides)
        if solved is None:
            return None
        (found, cost), beams = solved, np.zeros_like(v)
        beams[self._used] = units * (found[: units.size] + 1j * found[units.size : 2 * units.size])
        before = -1.0 if fair else 1 + _SLACK_PENALTY * np.maximum(1 / margins - 1, 0).sum()
        return beams, abs(cost / before - 1)


def run(problem: Interfering, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """It starts from regularised beams, which serve it better than random ones, and keeps the best that it meets."""
    v = first_beams(problem, np.arange(problem.groups), clock)[0]
    incumbent, program, log = Incumbent(problem, v), _Program(problem), []
    limit: Status | None = Status.ITERATION_LIMIT
    for _ in range(int(settings.max_iterations)):
        if clock.expired() or (step := program.step(v)) is None:
            limit = Status.TIME_LIMIT if clock.expired() else STALLED
            break
        (v, change), best = step, incumbent.value
        incumbent.offer_directions(v[None])
        if incumbent.value < best:  # the next step starts from what power control gained
            v = incumbent.v
        log.append((incumbent.value, np.nan, np.nan, change))
        if change < settings.tolerance:
            limit = None
            break
    return conclude(problem, incumbent.v, None, [Stage(np.array(log).reshape(-1, 4), 1, incumbent.value)], limit)
