"""`sca`: successive convex approximation, with one cone program for each step, called in Clarabel. It proves no bound.

This is a reconstruction of feasible point pursuit (Mehanna et al., arXiv 1410.2277). With x = h_k^H v_g, and x₀ and I₀
from the last step, a target becomes 2 Re(x / x₀) - 1 + slack ≥ γ I / |x₀|², and the slacks are penalised. Max-min
fairness needs none: SINR ≥ (2 Re(x / x₀) - I / I₀) |x₀|² / I₀. A sum rate uses that too, group by group.
"""

from dataclasses import dataclass

import clarabel
import numpy as np
import scipy.sparse as sparse

from cfsea import checks
from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.common.iterations import LOG_COLUMNS
from cfsea.solvers.common.outcome import STALLED, Outcome, Stage, limit_after, to_outcome
from cfsea.solvers.general.factored.streams import CAPPED, LEAST_LOAD, SUM_RATE
from cfsea.solvers.general.form import GeneralForm
from cfsea.solvers.general.power_control import Incumbent
from cfsea.solvers.general.relaxation import first_beams

_SLACK_PENALTY = 100.0  # beside a cost of 1 for the power, so that meeting the targets comes first
_ACCURACY = 1e-6  # of Clarabel
# Where a cap and a target are both tight, no scaling repairs a step's error. So a step stays just inside the caps.
_CAP_AMPLITUDE = 1 - 10 * _ACCURACY
# In units of the whole amplitude. A cap that is further away would only spoil the program's scale.
_FARTHEST_CAP = 100.0


def _error_roots(errors: Complex) -> sparse.csr_array:
    """Return the square matrix M with ||M v||² = v^H C_k v, for each user in turn."""
    users, count, size, _ = errors.shape
    values, vectors = np.linalg.eigh(errors)
    roots = (np.sqrt(np.maximum(values, 0))[..., None] * vectors.conj().mT).reshape(-1, size, size)
    return sparse.bsr_array((roots, np.tile(np.arange(count), users), np.arange(len(roots) + 1))).tocsr()


def _maps(form: GeneralForm) -> tuple[sparse.csr_array, sparse.csr_array, Integers]:
    """Return two linear maps of all streams' beams, each on its own antennas, and a user for each row of the second.

    The first gives each user's x. The second gives amplitudes, whose squares add up to those users' I - 1.
    """
    signals = []
    leaks = []
    disturbed_users = []
    for cluster in form.clusters:
        roots = None if cluster.errors is None else _error_roots(cluster.errors)
        for group in cluster.groups:
            own = form.group[cluster.listeners] == group
            signals.append(sparse.coo_array(cluster.h[own].conj()))
            leaks.append(sparse.csr_array(cluster.h[~own].conj()))
            disturbed_users.append(cluster.listeners[~own])
            if roots is not None:
                leaks[-1] = sparse.vstack([leaks[-1], roots])
                disturbed_users.append(np.repeat(np.arange(len(form.h)), cluster.antennas.size))
    leak = sparse.block_diag(leaks, format="csr")
    leak.eliminate_zeros()
    heard = np.diff(leak.indptr) > 0
    return sparse.block_diag(signals, format="csr"), leak[heard], np.concatenate(disturbed_users)[heard]


def _on_parts(rows: sparse.csr_array) -> sparse.coo_array:
    """Return the real matrix that acts on (Re v, Im v) as `rows` does on v."""
    matrix = sparse.block_array([[rows.real, -rows.imag], [rows.imag, rows.real]], format="coo")
    matrix.eliminate_zeros()
    return matrix


class Program:
    """A step's cone program in (Re v, Im v, t, slacks). Its pattern is laid out once, and a step fills in the numbers.

    A user's ||q||² ≤ u is the cone ||(u - 1, 2q)|| ≤ u + 1, or just u ≥ 0 if nothing disturbs it. Each block has a
    cone for its amplitude, and under caps so has the total.
    """

    def __init__(self, form: GeneralForm) -> None:
        self._form = form
        (users, n) = form.h.shape
        self._used = form.sending
        self._block_of = np.nonzero(self._used)[1] // (n // form.blocks)

        signal, leak, disturbed_users = _maps(form)
        self._signal = signal
        self._leak = _on_parts(leak)
        self._disturbed_users = np.tile(disturbed_users, 2)
        disturbed = np.bincount(disturbed_users, minlength=users) > 0
        # The rows that hold u: one for each user, and a second for those with a cone.
        self._heads = np.r_[np.arange(users), np.flatnonzero(disturbed)]
        self._offsets = np.r_[disturbed, -np.ones(disturbed.sum())]
        self._slopes = signal[self._heads].tocoo()

        own_costs, self._margin_of = self._own_variables()
        self._cost = np.r_[np.zeros(2 * signal.shape[1]), own_costs]
        self._lay_out()
        self._options = clarabel.DefaultSettings()
        self._options.verbose = False
        self._options.max_threads = 1
        self._options.tol_gap_abs = self._options.tol_gap_rel = self._options.tol_feas = _ACCURACY

    def _own_variables(self) -> tuple[Real, Integers]:
        """Return the costs of the variables after v, and which of them is in each user's constraint."""
        users = len(self._form.h)
        if self._form.is_max_min:
            return np.array([-1.0]), np.zeros(users, int)
        return np.r_[1, np.full(users, _SLACK_PENALTY)], 1 + np.arange(users)

    def _power_rows(self) -> tuple[Integers, Integers]:
        """Return the cone, and the one variable or -1, of each row that no step changes.

        The blocks' limits come first.
        """
        form = self._form
        t = 2 * self._block_of.size
        cones = [np.arange(form.blocks), self._block_of, self._block_of]
        variables = [np.full(form.blocks, t if form.goal == LEAST_LOAD else -1), np.arange(t)]
        if form.goal == CAPPED:
            cones.append(np.full(1 + t, form.blocks))
            variables.append(np.r_[t, np.arange(t)])
        slacks = np.arange(t + 1, self._cost.size) if form.problem.has_targets else np.arange(0)
        return np.r_[*cones, form.blocks + 1 + np.arange(slacks.size)], np.r_[*variables, slacks]

    def _lay_out(self) -> None:
        """Work out where each entry of the constraints goes.

        Clarabel wants the rows sorted by cone, and the entries by column.
        """
        slopes = self._slopes
        leak = self._leak
        heads = self._heads
        size = self._block_of.size
        power_cones, variables = self._power_rows()
        ones = np.flatnonzero(variables >= 0)
        margins = 2 * size + self._margin_of[heads]
        cone_of = np.r_[heads, self._disturbed_users, len(self._form.h) + power_cones]
        place = np.argsort(np.argsort(cone_of, kind="stable"))
        head_rows, leak_rows, power_rows = np.split(place, [heads.size, heads.size + self._disturbed_users.size])
        rows = np.r_[head_rows[slopes.row], head_rows[slopes.row], head_rows, leak_rows[leak.row], power_rows[ones]]
        columns = np.r_[slopes.col, size + slopes.col, margins, leak.col, variables[ones]]
        self._pattern = sparse.csc_matrix((np.arange(rows.size), (rows, columns)), (place.size, self._cost.size))
        self._ones = np.ones(ones.size)
        self._head_rows = head_rows
        self._limit_rows = power_rows[: self._form.blocks]
        lengths = np.unique(cone_of, return_counts=True)[1].tolist()
        self._cones = [(clarabel.SecondOrderConeT if rows > 1 else clarabel.NonnegativeConeT)(rows) for rows in lengths]

    def _units(self, v: Complex) -> tuple[Real, Real | float]:
        """Return each block's unit of amplitude, such that t is 1 at `v`, and its limit in that unit.

        A limit of t is 0.
        """
        form = self._form
        powers = self._form.block_powers(v).sum(axis=0)
        if not form.problem.has_targets:
            return np.ones(form.blocks), 1.0
        if form.goal == LEAST_LOAD:
            return np.full(form.blocks, np.sqrt(powers.max())), 0.0
        units = np.sqrt(powers @ form.budgets / form.budgets)
        return units, np.minimum(_CAP_AMPLITUDE / units, _FARTHEST_CAP)

    def _constraints(
        self, units: Real, limits: Real | float, slopes: Complex, weights: Real, margins: Real
    ) -> tuple[sparse.csc_matrix, Real]:
        """Return A and b, where A x + b is in the cones. User k has weights_k I ≤ 2 Re(slopes_k x) + margins_k t_k."""
        heads = self._heads
        leak = self._leak
        pattern = self._pattern
        signals = 2 * self._slopes.data * units[self._slopes.col] * slopes[heads][self._slopes.row]
        leaks = 2 * leak.data * np.tile(units, 2)[leak.col] * np.sqrt(weights)[self._disturbed_users][leak.row]
        entries = np.concatenate([signals.real, -signals.imag, margins[heads], leaks, self._ones])
        sides = np.zeros(pattern.shape[0])
        sides[self._head_rows] = self._offsets - weights[heads]
        sides[self._limit_rows] = limits
        return sparse.csc_matrix((entries[pattern.data], pattern.indices, pattern.indptr), pattern.shape), sides

    def _solve(self, matrix: sparse.csc_matrix, sides: Real, units: Real) -> tuple[Complex, float] | None:
        """Return the beams and the least cost, or None if Clarabel fails."""
        no_squares = sparse.csc_matrix((self._cost.size, self._cost.size))
        answer = clarabel.DefaultSolver(no_squares, self._cost, -matrix, sides, self._cones, self._options).solve()
        found = np.array(answer.x)
        beams = np.zeros(self._used.shape, complex)
        if "Solved" not in str(answer.status) or not np.isfinite(found).all():
            return None
        beams[self._used] = units * (found[: units.size] + 1j * found[units.size : 2 * units.size])
        return beams, answer.obj_val

    def _heard(self, v: Complex) -> tuple[Complex, Real]:
        """Return each user's x₀ and I₀ at the beams `v`."""
        return self._signal @ v[self._used], 1 + self._form.signal_and_leak(v, np.arange(len(v)))[1]

    def step(self, v: Complex) -> tuple[Complex, float] | None:
        """Return the next beams, and the relative change in the program's cost."""
        block_units, limits = self._units(v)
        x, interference = self._heard(v)
        units = block_units[self._block_of]
        margins = np.abs(x) ** 2 / (self._form.targets * interference)
        if not margins.min() > 0:
            return None
        if self._form.is_max_min:
            matrix, sides = self._constraints(units, limits, 1 / x, 1 / interference, -margins.min() / margins)
            before = -1.0
        else:
            matrix, sides = self._constraints(units, limits, 1 / x, 1 / (margins * interference), np.ones(x.size))
            sides[self._head_rows] -= 1
            before = 1 + _SLACK_PENALTY * np.maximum(1 / margins - 1, 0).sum()
        solved = self._solve(matrix, sides, units)
        return None if solved is None else (solved[0], abs(solved[1] / before - 1))


class RateProgram(Program):
    """A step's program for a sum rate.

    After v come each group's least SINR over its last one, t, and its gain in rate, r.

    r ≤ log((1 + t SINR₀) / (1 + SINR₀)) is an exponential cone. A group that is switched off stays so.
    """

    def __init__(self, form: GeneralForm) -> None:
        super().__init__(form)
        self._cones += [clarabel.ExponentialConeT() for _ in range(form.groups)]

    def _own_variables(self) -> tuple[Real, Integers]:
        return np.r_[np.zeros(self._form.groups), -self._form.group_weights], self._form.group

    def step(self, v: Complex) -> tuple[Complex, float] | None:
        form = self._form
        (x, interference) = self._heard(v)
        units = np.ones(self._block_of.size)
        sinr = np.abs(x) ** 2 / interference
        each = form.everyone
        least = form.least_in_groups(sinr)
        rate = float(form.group_weights @ np.log1p(least))
        is_on = least > 0
        if not rate > 0:
            return None
        served = is_on[form.group]
        least = np.where(is_on, least, 1)
        margins = -least[form.group] / np.where(served, sinr, 1)
        matrix, sides = self._constraints(
            units, 1.0, np.divide(1, x, where=served, out=0 * x), served / interference, margins
        )
        # At low SINRs, r is in units of the whole rate, so that the program's accuracy is a relative one.
        unit = min(rate, 1.0)
        at = 2 * units.size + each
        entries = np.r_[np.full(each.size, unit), least / (1 + least)]
        cones = sparse.csc_matrix(
            (entries, (np.r_[3 * each, 3 * each + 2], np.r_[at + each.size, at])), (3 * each.size, self._cost.size)
        )
        ends = np.c_[np.zeros(each.size), np.ones(each.size), np.where(is_on, 1 / (1 + least), 1)].ravel()
        solved = self._solve(sparse.vstack([matrix, cones], format="csc"), np.r_[sides, ends], units)
        if solved is None:
            return None
        return form.without_silent(solved[0] * is_on[:, None])[0], abs(solved[1]) * unit / rate


@dataclass(frozen=True)
class Settings:
    """The settings of `sca`."""

    tolerance: float = 1e-4
    max_iterations: int = 200

    def __post_init__(self) -> None:
        checks.number("tolerance", self.tolerance, 1e-9, 0.1)
        checks.integer("max_iterations", self.max_iterations, 1, 10**6)


def run(form: GeneralForm, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Solve a problem with `sca`, from regularised beams, which serve it better than random ones."""
    v = np.zeros((form.groups, form.h.shape[1]), complex)
    v[form.servable] = first_beams(form, np.flatnonzero(form.servable), clock)[0]
    incumbent = Incumbent(form, v)
    program = RateProgram(form) if form.goal == SUM_RATE else Program(form)
    log = []
    limit: Status | None = Status.ITERATION_LIMIT
    for _ in range(int(settings.max_iterations)):
        if clock.expired() or (step := program.step(v)) is None:
            limit = limit_after(clock, STALLED)
            break
        v, change = step
        value_before = incumbent.value
        if form.goal == SUM_RATE:
            incumbent.offer(v)
        else:
            incumbent.offer_directions(v)
        if incumbent.value < value_before:  # the next step starts from what power control gained
            v = incumbent.v
        log.append((incumbent.value, np.nan, np.nan, change))
        if change < settings.tolerance:
            limit = None
            break
    stage = Stage(np.array(log).reshape(-1, LOG_COLUMNS), 1, incumbent.value)
    return to_outcome(form, incumbent.v, None, [stage], limit)
