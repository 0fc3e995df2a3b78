"""The commands and their options."""

import argparse
import sys

import cfsea
from cfsea.cli import workflow

_RUN_EXAMPLES = """examples:
  cfsea run
  cfsea run problem=qos network.users=20 solver=sea_admm samples=200 seed=1 name=mine cores=2
  cfsea run -m network.users=10,20,30 problem=mmf,qos
"""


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
    run.add_argument("-n", "--dry-run", action="store_true", help="check the configuration and count the jobs")

    ui = commands.add_parser("ui", help="browse this folder's runs in MLflow")
    ui.add_argument("--port", type=int, default=5000, help="on 127.0.0.1 (default: %(default)s)")
    return parser


def main(arguments: list[str] | None = None) -> int:
    parser = _parser()
    # Overrides may stand on both sides of a flag, and argparse collects only the first group.
    options, rest = parser.parse_known_args(arguments)
    if rest and (options.command != "run" or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    try:
        if options.command == "run":
            workflow.run(options.overrides + rest, options.dry_run)
        workflow.ui(options.port)
    except cfsea.InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
