"""Time beside quality with interference: max-min fairness for three groups of ten, and at larger sizes."""

import time
from pathlib import Path

import numpy as np

import cfsea
from benchmarks import entrants, markdown
from benchmarks.entrants import Run, solver

INSTANCES, EASY_TARGET = 10, 10.0


def _scs(problem: cfsea.MaxMinFair) -> Run:
    """One relaxation at a fixed, easy target, with unit rows. Max-min fairness would need a bisection of these."""
    import scipy.sparse as sparse
    import scs

    (users, aps, antennas), h = problem.h.shape, problem.h.reshape(len(problem.h), -1)
    groups = np.asarray(problem.groups)
    n, gains, own = aps * antennas, np.vecdot(h, h).real, np.unique(groups)[:, None] == groups
    rows = entrants.cone_vectors(h / np.sqrt(gains)[:, None])
    sinr = np.hstack([np.where(mine, 1 / EASY_TARGET, -1.0)[:, None] * rows for mine in own])
    powers, size = sparse.hstack([entrants.block_traces(n, aps)] * len(own)), len(own) * n * n
    data = {
        "A": sparse.block_array(
            [[None, -sinr], [-np.ones((aps, 1)), powers], [None, -sparse.eye_array(size)]], format="csc"
        ),
        "b": np.r_[-gains.min() / gains / EASY_TARGET, np.zeros(aps + size)],
        "c": np.eye(1, 1 + size)[0],
    }
    start = time.perf_counter()
    scs.SCS(data, {"l": users + aps, "cs": [n] * len(own)}, eps_abs=1e-5, eps_rel=1e-5, verbose=False).solve()
    return Run(time.perf_counter() - start, np.nan, np.nan)


def _estimated(seed: int) -> entrants.Entrant:
    """On the estimates of the same drops, from ten pilots."""
    network, known = cfsea.Network(), {}
    for sample in range(INSTANCES + 1):
        drop = network.draw(sample, seed)
        known[drop.h.tobytes()] = cfsea.estimate_channels(drop.h, drop.covariance, network.noise_power, seed=sample)

    def run(problem: cfsea.MaxMinFair) -> Run:
        estimate, start = known[problem.h.tobytes()], time.perf_counter()
        cfsea.solve(
            cfsea.MaxMinFair(
                estimate.h, problem.noise_power, groups=problem.groups, error_covariance=estimate.error_covariance
            )
        )
        return Run(time.perf_counter() - start, np.nan, np.nan)

    return run


def run(seed: int, folder: Path) -> str:
    *instances, spare = entrants.problems(INSTANCES + 1, seed, groups=3)
    peer = "SCS, one relaxation at 10 dB"
    field = {peer: _scs, **{name: solver(name) for name in ("lowrank", "sea", "sca", "sdr_randomization")}}
    runs = entrants.race(field | {"lowrank, estimated channels": _estimated(seed)}, instances, spare)
    thorough = [solver("lowrank", effort=30, seed=1)(problem).objective for problem in instances]
    best = np.fmax(thorough, np.nanmax([table[:, 1] for table in runs.values()], axis=0))
    rows = []
    for name, table in runs.items():
        seconds, loss = table[:, 0].mean(), 100 * (best / table[:, 1] - 1)
        row = {
            "Method": name,
            "Time (ms)": markdown.rounded(1e3 * seconds),
            "SCS's time / this": markdown.rounded(runs[peer][:, 0].mean() / seconds),
        }
        rows.append(
            row
            | {
                f"{word} lost SINR (%)": f"{value:.3g}" if np.isfinite(value) else ""
                for word, value in (("Mean", loss.mean()), ("Worst", loss.max()))
            }
        )
    sizes = []
    for aps, users, groups in ((9, 30, 30), (25, 100, 10), (100, 300, 10)):
        seconds, objective, bound = np.array(
            [solver("lowrank")(problem) for problem in entrants.problems(3, seed, groups, aps=aps, users=users)]
        ).T
        sizes.append(
            {
                "L": str(aps),
                "K": str(users),
                "G": str(groups),
                "lowrank (s)": f"{seconds.mean():.2g}",
                "Gap (%)": f"{100 * (bound / objective - 1).mean():.2g}",
            }
        )
    return f"{markdown.table(rows)}\n\n{markdown.table(sizes)}"
