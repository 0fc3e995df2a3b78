"""The commands and their options."""

import argparse
import re
import sys

import cfsea
from cfsea.cli import posing, workflow
from cfsea.cli.terminal import plain_warnings
from cfsea.solvers.registry import SOLVERS

_RUN_EXAMPLES = """examples:
  cfsea run
  cfsea run problem=qos network.users=20 solver=sea_admm samples=200 seed=1 name=mine cores=2
  cfsea run -m network.users=10,20,30 problem=mmf,qos
"""


def _add_solve_options(solve: argparse.ArgumentParser) -> None:
    solve.add_argument("file", help="MATLAB, .npy, .npz, HDF5 or CSV")
    reading = solve.add_argument_group("reading the file")
    reading.add_argument("--variable", help="which array, if there are several; REAL,IMAG joins two")
    reading.add_argument(
        "--axes", help="the array's axes in order, from sample, user, ap, antenna, ap*antenna, real_imag and _"
    )
    reading.add_argument("--aps", type=int, help="the number of APs along an ap*antenna axis")
    reading.add_argument("--conjugate", action="store_true", help="for channels that follow y = H w, such as Sionna's")
    reading.add_argument("--skip-blocked-users", action="store_true", help="leave out users who have no channel at all")

    posing.add_options(solve)

    solver = solve.add_argument_group("the solver")
    solver.add_argument(
        "--solver", help=f"{', '.join(SOLVERS)} (default: sea_admm, or lowrank for groups, errors or caps)"
    )
    solver.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting of that solver")
    solver.add_argument("--refine", action="store_true", help="follow it with a local search")
    solver.add_argument("--seed", type=int, default=0)
    solver.add_argument("--time-limit", type=float, metavar="SECONDS", help="per sample")
    solver.add_argument("--workers", type=int, help="how many cores to use (default: all)")
    solve.add_argument("-o", "--output", help=".mat, .npz or .h5 (default: <file>_beamformers, in this folder)")
    solve.add_argument("--force", action="store_true", help="replace an existing output")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="cfsea", description="Multicast beamforming for cell-free massive MIMO.")
    parser.add_argument("--version", action="version", version=f"cfsea {cfsea.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser(
        "run",
        help="run an experiment, from channels to report",
        description="Run an experiment in this folder. Finished work is reused, so the same command also resumes.",
        epilog=_RUN_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    run.add_argument("overrides", nargs="*", metavar="key=value", help="Hydra overrides; key=a,b sweeps")
    run.add_argument("-m", "--multirun", action="store_true", help="Hydra's flag for sweeps; they work without it too")
    run.add_argument("-n", "--dry-run", action="store_true", help="list the cases and what is cached")
    run.add_argument("-c", "--cfg", action="store_true", help="print the composed configuration, and run nothing")
    run.add_argument("-v", "--verbose", action="store_true", help="also show what Snakemake says")

    listing = commands.add_parser("list", help="show the experiments, solvers and keys, your own too")
    listing.add_argument("topic", nargs="?", help="experiments, solvers, problems, networks, csi, schemes or keys")

    _add_solve_options(commands.add_parser("solve", help="solve every sample of a channel file", allow_abbrev=False))

    ui = commands.add_parser("ui", help="browse this folder's runs in MLflow")
    ui.add_argument("--port", type=int, default=5000, help="on 127.0.0.1 (default: %(default)s)")
    return parser


def _with_negative_values_attached(words: list[str]) -> list[str]:
    """Join each negative value to its flag with =. argparse takes -94 for a value, but -94,-90 and -1e2 for flags."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def main(arguments: list[str] | None = None) -> int:
    """Run the command `cfsea`, and return its exit status."""
    parser = _parser()
    arguments = _with_negative_values_attached(sys.argv[1:] if arguments is None else arguments)
    # Overrides may stand on both sides of a flag, and argparse collects only the first group.
    options, rest = parser.parse_known_args(arguments)
    if rest and (options.command != "run" or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    try:
        if options.command == "run":
            workflow.run(options.overrides + rest, options.dry_run, options.cfg, options.verbose)
        if options.command == "list":
            workflow.list_choices(options.topic)
        if options.command == "ui":
            workflow.ui(options.port)
        from cfsea.cli import solve_file  # only this command needs the readers

        with plain_warnings():
            return solve_file.run(options)
    except cfsea.InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("error: There is too little free memory for this. Use fewer samples at a time.", file=sys.stderr)
        return 1
