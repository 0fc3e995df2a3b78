"""What a user waits for at first: compilation, a new process, and the quick experiment."""

import tempfile
from pathlib import Path

from benchmarks import commands, markdown

_ONE_SOLVE = "import cfsea; n = cfsea.Network(); cfsea.solve(cfsea.MaxMinFair(n.draw().h, n.noise_power), {})"


def run(seed: int, folder: Path) -> str:
    rows = []
    for name, arguments in (
        ("sea_admm", "'sea_admm'"),
        ("lowrank", "'lowrank'"),
        ("branch_and_bound", "'branch_and_bound', max_nodes=20"),
        ("quick", None),
    ):
        with tempfile.TemporaryDirectory() as scratch:
            command = ("-c", _ONE_SOLVE.format(arguments)) if arguments else ("-m", "cfsea", "run", "cores=2")
            first, again = (
                commands.python(*command, folder=scratch, environment={"NUMBA_CACHE_DIR": scratch}) for _ in range(2)
            )
        what = f"A new process with one `{name}` solve" if arguments else "`cfsea run` on 2 cores"
        rows.append(
            {
                "Command": what,
                "First time, with compilation (s)": f"{first.seconds:.0f}",
                "Again (s)": f"{again.seconds:.1f}",
            }
        )
    return markdown.table(rows)
