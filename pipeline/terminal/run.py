"""`cfsea run`: plan, and call Snakemake only if there is work for it."""

import contextlib
import io
import json
import logging
import sys

from cfsea.cli.terminal import say
from cfsea.numerics.threads import available_cores
from pipeline.config.planner import make_plan
from pipeline.layout import WORKFLOW
from pipeline.rules import workflow
from pipeline.session import Session, show_notes
from pipeline.terminal import dry_run

# What Snakemake says after a job that has given its own reason.
_ROUTINE = ("Complete log", "Elapsed time", "Exiting because", "WorkflowError:\nAt least one job")


def _is_trouble(record: logging.LogRecord) -> bool:
    text = str(record.msg)
    explained = "CalledProcessError" in text and text.rstrip().endswith(("exit status 1.", "exit status 130."))
    return record.levelno >= logging.WARNING and not explained and not text.startswith(_ROUTINE)


def _snakemake(arguments: list[str], verbose: bool) -> int:
    from snakemake import cli
    from snakemake.exceptions import print_exception

    if not verbose:
        logging.getLogger("snakemake.logging").addFilter(_is_trouble)
    files = ["--snakefile", str(WORKFLOW / "Snakefile"), "--workflow-profile", str(WORKFLOW / "profiles" / "default")]
    preamble = io.StringIO()
    try:
        with contextlib.redirect_stderr(sys.stderr if verbose else preamble):
            parser, options = cli.parse_args([*files, *arguments])
        preamble.truncate(0)
        return 0 if cli.args_to_api(options, parser) else 1
    except SystemExit as ending:
        print(preamble.getvalue(), end="", file=sys.stderr)
        return int(ending.code or 0)
    except Exception as error:
        print_exception(error)
        return 1


def run(overrides: list[str], cores: int | None, profile: str | None, is_dry: bool, verbose: bool) -> int:
    available = cores or available_cores()
    plan = make_plan(overrides)
    if is_dry:
        show_notes(plan)
        say(dry_run.describe(plan, available))
        return 0
    session, status = Session(plan), 0
    if session.schedule(available):
        workflow.sessions.append(session)
        arguments = ["--profile", profile] if profile else []
        if cores or not profile:
            arguments += ["--cores", str(available)]
        if session.dag.scouts:
            arguments += ["--prioritize", *session.dag.scouts]
        status = _snakemake([*arguments, "--config", f"overrides={json.dumps(overrides, ensure_ascii=False)}"], verbose)
    else:
        say(f"Nothing to be done: {plan.folder} is up to date.")
    return session.finish() or status
