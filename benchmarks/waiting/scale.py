"""Max-min fairness on large networks, with N = 4."""

from collections.abc import Iterator

from benchmarks.tools import entrants, markdown
from benchmarks.tools.options import Options

NETWORKS = 3
# The solver, and L, K and G.
CASES = (("lowrank", 9, 30, 30), ("lowrank", 25, 100, 10), ("lowrank", 100, 300, 10), ("sea_admm", 100, 30, 1))


def run(options: Options) -> Iterator[str]:
    rows = []
    for name, aps, users, groups in options.sizes(CASES):
        instances = entrants.problems(options.count(NETWORKS), options.seed, groups, aps=aps, users=users)
        (small,) = entrants.problems(1, options.seed, min(groups, 3))
        seconds, objective, bound = entrants.race({name: entrants.solver(name)}, instances, small)[name].T
        rows.append(
            {
                "Solver": name,
                "L": aps,
                "K": users,
                "G": groups,
                "Time (s)": markdown.rounded(seconds.mean()),
                "Gap (%)": markdown.rounded(100 * (bound / objective - 1).mean()),
            }
        )
    yield markdown.table(rows)
