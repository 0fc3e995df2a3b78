"""What the Snakefile calls: validate, lock, schedule, and afterwards track and summarise."""

import atexit
import contextlib
import csv
import datetime
import logging
import os
import shlex
import sys
from pathlib import Path
from typing import Any

import filelock

from cfsea import InputError
from cfsea.cli.terminal import say
from cfsea.cli.workflow import check_platform
from cfsea.files import PARTIAL_SUFFIX
from pipeline.cache import receipts
from pipeline.cache.schedule import make_schedule
from pipeline.config.plan import Plan
from pipeline.files import PipelineError, update_json
from pipeline.layout import RESULTS, STARTED, STATE
from pipeline.rules.dag import Dag
from pipeline.stages.job import save_recipe
from pipeline.tracking.launch import track


def _arguments(config: dict[str, Any]) -> list[str]:
    for key in config:
        if key != "overrides":
            raise InputError(f'--config takes only overrides, not {key}. Write --config overrides="{key}=...".')
    given = config.get("overrides") or []
    if isinstance(given, list):
        return [str(argument) for argument in given]
    try:
        if isinstance(given, dict):
            raise ValueError("Snakemake took its ': ' for YAML")
        return shlex.split(str(given))
    except ValueError as error:
        raise InputError(f"Cannot split overrides={given!r}: {error}.") from None


def _is_news(record: logging.LogRecord) -> bool:
    """Of Snakemake's five lines for each job, keep the one that counts progress."""
    return not str(record.msg).startswith(("Select jobs", "Execute ", "Finished jobid"))


def _lock_results() -> filelock.BaseFileLock:
    """Hold the folder for this process. The system releases the lock however the process ends."""
    STATE.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(STATE / "lock")
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        print(
            "Another run is using this folder. Waiting for it to finish; its results will be shared.", file=sys.stderr
        )
        lock.acquire()
    return lock


def _save_inputs(plan: Plan, dag: Dag) -> None:
    """Write the notes that the jobs read. A newer plan makes Snakemake write the tables and the report again."""
    recipes = {case.recipe["channels"]: case.channels for case in plan.cases}
    for key, recipe in (recipes | {case.key: case.recipe for case in plan.cases}).items():
        save_recipe(key, recipe)
    update_json(STARTED, datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"))
    dag.save()
    current = all(map(os.path.exists, [dag.state("plan"), *dag.chunks("solutions")]))
    for receipt in map(Path, (dag.state("tables"), dag.state("report"))):
        current = current and receipts.is_current(receipt)
        if not current:
            receipt.unlink(missing_ok=True)
    if not current:
        plan.save()


def _solved_nothing(plan: Plan) -> bool:
    with (plan.folder / "summary.csv").open(encoding="utf-8", newline="") as file:
        return not any(int(row["solved"]) for row in csv.DictReader(file))


def _finish(plan: Plan, dag: Dag, workflow: Any, folder: Path, _lock: filelock.BaseFileLock) -> None:
    if workflow.executor_plugin is None or workflow.dryrun:
        return
    with contextlib.chdir(folder):  # Snakemake has left its --directory by now
        if not all(receipts.is_current(Path(dag.state(stage))) for stage in ("tables", "report")):
            return
        if plan.config["tracking"]:
            track(plan)
        say("\n" + (plan.folder / "summary.txt").read_text(encoding="utf-8"))
        say(f"Report: {(plan.folder / 'report.html').resolve()}")
        if _solved_nothing(plan):
            print("error: No sample was solved. The report gives the causes.", file=sys.stderr, flush=True)
            os._exit(1)  # Snakemake has set its own exit status already


def _schedule(plan: Plan, workflow: Any) -> Dag:
    for note in plan.notes:
        print(note if note.startswith("warning:") else f"note: {note}", file=sys.stderr)
    lock = _lock_results()
    logging.getLogger("snakemake.logging").addFilter(_is_news)
    logging.raiseExceptions = False  # on a full disk, each line of its log would print a traceback
    resources = workflow.resource_settings
    cores = int(min((resources.nodes if (resources.nodes or 1) > 1 else resources.cores) or 1, 1000))
    dag = Dag.of(plan, make_schedule(plan, cores))
    _save_inputs(plan, dag)
    # Snakemake calls no handler when it has nothing to do, but the tracking store may still need filling.
    atexit.register(_finish, plan, dag, workflow, Path.cwd(), lock)
    return dag


def prepare(workflow: Any, config: dict[str, Any]) -> Dag:
    if not workflow.is_main_process:
        return Dag.load()
    from pipeline.config.planner import make_plan

    try:
        check_platform()
        return _schedule(make_plan(_arguments(config)), workflow)
    except (InputError, PipelineError) as error:
        print(f"error: {error}", file=sys.stderr)
    except OSError as error:
        print(f"error: Cannot use {error.filename or RESULTS}: {error.strerror}.", file=sys.stderr)
    raise SystemExit(2)


def clear_leftovers() -> None:
    """Of jobs that were killed."""
    for leftover in list(RESULTS.glob(f"**/.*{PARTIAL_SUFFIX}")):
        leftover.unlink(missing_ok=True)
