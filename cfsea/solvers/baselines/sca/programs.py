"""A step's cone program, called in Clarabel directly.

This is a reconstruction of feasible point pursuit (Mehanna et al., arXiv 1410.2277). With x = h_k^H v_g, and x₀ and I₀
from the last step, a target becomes 2 Re(x / x₀) - 1 + slack ≥ γ I / |x₀|², and the slacks are penalised. Max-min
fairness needs none: SINR ≥ (2 Re(x / x₀) - I / I₀) |x₀|² / I₀. A sum rate uses that too, group by group.
"""

import clarabel
import numpy as np
import scipy.sparse as sparse

from cfsea.arrays import Complex, Integers, Real
from cfsea.solvers.multigroup.factored.streams import CAPPED, LEAST_LOAD
from cfsea.solvers.multigroup.normalized import Interfering

_SLACK_PENALTY = 100.0
_ACCURACY = 1e-6
# Where a cap and a target are both tight, no scaling repairs a step's error. So a step stays just inside the caps.
_CAP_AMPLITUDE = 1 - 10 * _ACCURACY
# In units of the whole amplitude. A cap that is further away would only spoil the program's scale.
_FARTHEST_CAP = 100.0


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


class Program:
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

        own_costs, self._margin_of = self._own_variables()
        self._cost = np.r_[np.zeros(2 * signal.shape[1]), own_costs]
        self._lay_out()
        self._options = clarabel.DefaultSettings()
        self._options.verbose, self._options.max_threads = False, 1
        self._options.tol_gap_abs = self._options.tol_gap_rel = self._options.tol_feas = _ACCURACY

    def _own_variables(self) -> tuple[Real, Integers]:
        """The costs of the variables after v, and which of them is in each user's constraint."""
        users = len(self._problem.h)
        if self._problem.fair:
            return np.array([-1.0]), np.zeros(users, int)
        return np.r_[1, np.full(users, _SLACK_PENALTY)], 1 + np.arange(users)

    def _power_rows(self) -> tuple[Integers, Integers]:
        """The rows that no step changes: each one's cone, and its one variable, or -1. The blocks' limits are first."""
        problem, t = self._problem, 2 * self._block_of.size
        cones = [np.arange(problem.blocks), self._block_of, self._block_of]
        variables = [np.full(problem.blocks, t if problem.goal == LEAST_LOAD else -1), np.arange(t)]
        if problem.goal == CAPPED:
            cones.append(np.full(1 + t, problem.blocks))
            variables.append(np.r_[t, np.arange(t)])
        slacks = np.arange(t + 1, self._cost.size) if problem.posed.has_targets else np.arange(0)
        return np.r_[*cones, problem.blocks + 1 + np.arange(slacks.size)], np.r_[*variables, slacks]

    def _lay_out(self) -> None:
        """Clarabel wants the rows sorted by cone, and the entries by column."""
        slopes, leak, heads, size = self._slopes, self._leak, self._heads, self._block_of.size
        power_cones, variables = self._power_rows()
        ones = np.flatnonzero(variables >= 0)
        margins = 2 * size + self._margin_of[heads]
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
        if not problem.posed.has_targets:
            return np.ones(problem.blocks), 1.0
        if problem.goal == LEAST_LOAD:
            return np.full(problem.blocks, np.sqrt(powers.max())), 0.0
        units = np.sqrt(powers @ problem.budgets / problem.budgets)
        return units, np.minimum(_CAP_AMPLITUDE / units, _FARTHEST_CAP)

    def _constraints(
        self, units: Real, limits: Real | float, slopes: Complex, weights: Real, margins: Real
    ) -> tuple[sparse.csc_matrix, Real]:
        """A and b, where A x + b is in the cones. User k has weights_k I ≤ 2 Re(slopes_k x) + margins_k t_k."""
        heads, leak, pattern = self._heads, self._leak, self._pattern
        signals = 2 * self._slopes.data * units[self._slopes.col] * slopes[heads][self._slopes.row]
        leaks = 2 * leak.data * np.tile(units, 2)[leak.col] * np.sqrt(weights)[self._victims][leak.row]
        entries = np.concatenate([signals.real, -signals.imag, margins[heads], leaks, self._ones])
        sides = np.zeros(pattern.shape[0])
        sides[self._head_rows], sides[self._limit_rows] = self._offsets - weights[heads], limits
        return sparse.csc_matrix((entries[pattern.data], pattern.indices, pattern.indptr), pattern.shape), sides

    def _solve(self, matrix: sparse.csc_matrix, sides: Real, units: Real) -> tuple[Complex, float] | None:
        """The beams, and the least cost."""
        no_squares = sparse.csc_matrix((self._cost.size, self._cost.size))
        answer = clarabel.DefaultSolver(no_squares, self._cost, -matrix, sides, self._cones, self._options).solve()
        found, beams = np.array(answer.x), np.zeros(self._used.shape, complex)
        if "Solved" not in str(answer.status) or not np.isfinite(found).all():
            return None
        beams[self._used] = units * (found[: units.size] + 1j * found[units.size : 2 * units.size])
        return beams, answer.obj_val

    def _heard(self, v: Complex) -> tuple[Complex, Real]:
        """x₀ and I₀"""
        return self._signal @ v[self._used], 1 + self._problem.signal_and_leak(v, np.arange(len(v)))[1]

    def step(self, v: Complex) -> tuple[Complex, float] | None:
        """Return the next beams, and the relative change in the program's cost."""
        (block_units, limits), (x, interference) = self._units(v), self._heard(v)
        units, margins = block_units[self._block_of], np.abs(x) ** 2 / (self._problem.targets * interference)
        if not margins.min() > 0:
            return None
        if self._problem.fair:
            matrix, sides = self._constraints(units, limits, 1 / x, 1 / interference, -margins.min() / margins)
            before = -1.0
        else:
            matrix, sides = self._constraints(units, limits, 1 / x, 1 / (margins * interference), np.ones(x.size))
            sides[self._head_rows] -= 1
            before = 1 + _SLACK_PENALTY * np.maximum(1 / margins - 1, 0).sum()
        solved = self._solve(matrix, sides, units)
        return None if solved is None else (solved[0], abs(solved[1] / before - 1))


class RateProgram(Program):
    """Its variables after v are each group's least SINR over its last one, t, and then its gain in rate, r.

    r ≤ log((1 + t SINR₀) / (1 + SINR₀)) is an exponential cone. A group that is switched off stays so.
    """

    def __init__(self, problem: Interfering) -> None:
        super().__init__(problem)
        self._cones += [clarabel.ExponentialConeT() for _ in range(problem.groups)]

    def _own_variables(self) -> tuple[Real, Integers]:
        return np.r_[np.zeros(self._problem.groups), -self._problem.group_weights], self._problem.group

    def step(self, v: Complex) -> tuple[Complex, float] | None:
        problem, (x, interference), units = self._problem, self._heard(v), np.ones(self._block_of.size)
        sinr, each = np.abs(x) ** 2 / interference, np.arange(problem.groups)
        least = np.minimum.reduceat(sinr, problem.streams.first[:-1])
        rate, is_on = float(problem.group_weights @ np.log1p(least)), least > 0
        if not rate > 0:
            return None
        served, least = is_on[problem.group], np.where(is_on, least, 1)
        margins = -least[problem.group] / np.where(served, sinr, 1)
        matrix, sides = self._constraints(
            units, 1.0, np.divide(1, x, where=served, out=0 * x), served / interference, margins
        )
        # At low SINRs, r is in units of the whole rate, so that the program's accuracy is a relative one.
        unit, at = min(rate, 1.0), 2 * units.size + each
        entries = np.r_[np.full(each.size, unit), least / (1 + least)]
        cones = sparse.csc_matrix(
            (entries, (np.r_[3 * each, 3 * each + 2], np.r_[at + each.size, at])), (3 * each.size, self._cost.size)
        )
        ends = np.c_[np.zeros(each.size), np.ones(each.size), np.where(is_on, 1 / (1 + least), 1)].ravel()
        solved = self._solve(sparse.vstack([matrix, cones], format="csc"), np.r_[sides, ends], units)
        if solved is None:
            return None
        return problem.without_silent(solved[0] * is_on[:, None])[0], abs(solved[1]) * unit / rate
