"""`cfsea run`: plan, and call Snakemake only if there is work for it."""

import logging
import threading

import yaml

from cfsea.cli.terminal import say
from cfsea.numerics.threads import available_cores
from pipeline.config.plan import Plan
from pipeline.config.planner import make_plan
from pipeline.layout import WORKFLOW
from pipeline.rules.dag import Dag
from pipeline.terminal.listing import columns
from pipeline.terminal.session import Session, show_notes

# What Snakemake says after a job that has given its own reason. If its wording changes, it only says more.
_ROUTINE_STARTS = ("Complete log", "Elapsed time", "Exiting because", "WorkflowError:\nAt least one job")
_ROUTINE_ENDS = ("exit status 1.", "exit status 130.")


def dry_run(plan: Plan, cores: int) -> str:
    """Describe the cases, what is cached, and the jobs that are left."""
    dag = Dag.of(plan, cores)
    cases = [("case", "samples", "cached")]
    for case in plan.cases:
        pending = [span for span in dag.solutions[case.key] if not span.file_in(case.folder).exists()]
        missing = sum(max(0, min(span.stop, case.samples) - span.start) for span in pending)
        cases.append((case.title, str(case.samples), str(case.samples - missing)))
    stale = dag.stale_stages()
    counts = {
        "generate": len(dag.pending("channels")),
        "choose": len(dag.pending("schemes")),
        "solve": len(dag.pending("solutions")),
        "measure": stale.count("measures"),
        "aggregate": stale.count("tables"),
        "plot": stale.count("report"),
    }
    jobs = [(name, str(count)) for name, count in counts.items() if count]
    left = columns([("job", "count"), *jobs]) if jobs else f"Nothing to be done: {plan.folder} is up to date."
    return f"{columns(cases)}\n\n{left}"


def _is_trouble(record: logging.LogRecord) -> bool:
    text = str(record.msg).rstrip()
    is_routine = text.startswith(_ROUTINE_STARTS) or ("CalledProcessError" in text and text.endswith(_ROUTINE_ENDS))
    return record.levelno >= logging.WARNING and not is_routine


def _default_flags() -> list[str]:
    """The workflow's profile as flags. Snakemake would announce the profile itself in every run."""
    profile = yaml.safe_load((WORKFLOW / "profiles" / "default" / "config.yaml").read_text(encoding="utf-8"))
    flags = ["--workflow-profile", "none"]
    for name, value in profile.items():
        flags.append(f"--{name}")
        if value is not True:
            flags += value if isinstance(value, list) else [value]
    return flags


def _snakemake(flags: list[str], verbose: bool) -> int:
    """Run the `snakemake` command in this process, and return its exit status."""
    from snakemake.cli import main  # slow to import

    if not verbose:
        logging.getLogger("snakemake.logging").addFilter(_is_trouble)
    try:
        main(["--snakefile", str(WORKFLOW / "Snakefile"), *_default_flags(), *flags])
    except SystemExit as ending:
        return int(ending.code or 0)
    finally:
        # A profile's limit on the rate of jobs leaves timers behind, for which the exit would wait a second.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
    return 0


def run(overrides: list[str], cores: int | None, profile: str | None, is_dry: bool, verbose: bool) -> int:
    """Bring an experiment's results up to date, and return the exit status."""
    plan = make_plan(overrides)
    local_cores = cores or available_cores()
    if is_dry:
        show_notes(plan)
        say(dry_run(plan, local_cores))
        return 0
    session = Session(plan, local_cores)
    if not session.dag.stale_stages():
        say(f"Nothing to be done: {plan.folder} is up to date.")
        return session.finish()
    flags = ["--profile", profile] if profile else []
    if cores or not profile:
        flags += ["--cores", str(local_cores)]
    session.save_inputs()
    session.begin()
    status = _snakemake(flags, verbose)
    return session.finish() or status
