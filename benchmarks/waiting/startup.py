"""What a user waits for at first: compilation, a new process, and the quick experiment."""

import tempfile
from collections.abc import Iterator

from benchmarks.tools import commands, markdown
from benchmarks.tools.options import Options


def _one_solve(solver: str, groups: list[int] | None = None) -> tuple[str, ...]:
    problem = f"cfsea.MaxMinFair(n.draw().h, n.noise_power, groups={groups})"
    return "-c", f"import cfsea; n = cfsea.Network(); cfsea.solve({problem}, {solver!r})"


COMMANDS = (
    ("A new process with one `sea_admm` solve", _one_solve("sea_admm")),
    ("A new process with one `lowrank` solve", _one_solve("lowrank")),
    ("A new process with one `lowrank` solve of three groups", _one_solve("lowrank", [0, 1, 2] * 10)),
    ("`cfsea run` on 2 cores", ("-m", "cfsea", "run", "cores=2")),
)


def run(options: Options) -> Iterator[str]:
    rows = []
    for name, command in options.sizes(COMMANDS):
        with tempfile.TemporaryDirectory() as scratch:
            environment = {} if options.trial else {"NUMBA_CACHE_DIR": scratch}
            first, again = (commands.python(*command, folder=scratch, environment=environment) for _ in range(2))
        rows.append(
            {
                "Command": name,
                "First time, with compilation (s)": f"{first.seconds:.0f}",
                "Again (s)": f"{again.seconds:.1f}",
            }
        )
    yield markdown.table(rows)
