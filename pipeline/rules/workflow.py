"""What the Snakefile calls: validate, lock, schedule, and afterwards track and summarise."""

import atexit
import logging
import os
import shlex
import sys
from pathlib import Path
from typing import Any

import filelock

from cfsea import InputError
from cfsea.file_format import PARTIAL_SUFFIX
from pipeline.cache import receipts
from pipeline.cache.schedule import make_schedule
from pipeline.cache.spans import Span, cover
from pipeline.config.plan import Plan
from pipeline.files import PipelineError, write_json
from pipeline.layout import RESULTS, SOLUTIONS, STATE, WORKFLOW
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


class Sweep:
    """A worker on a cluster reads the Snakefile too, but needs only the command: its chunk's path says the rest."""

    # -P keeps the user's folder off the import path, where a pipeline.py of theirs would hide ours.
    command = (
        f'PYTHONPATH={shlex.quote(str(WORKFLOW))}"${{PYTHONPATH:+:$PYTHONPATH}}" '
        f"{shlex.quote(sys.executable)} -P -m pipeline"
    )

    @staticmethod
    def prepare(workflow: Any, config: dict[str, Any]) -> "Sweep":
        if not workflow.is_main_process:
            return Sweep()
        from pipeline.config.planner import make_plan

        try:
            return _ScheduledSweep(make_plan(_arguments(config)), workflow)
        except (InputError, PipelineError) as error:
            print(f"error: {error}", file=sys.stderr)
        except OSError as error:
            print(f"error: Cannot use {error.filename or RESULTS}: {error.strerror}.", file=sys.stderr)
        raise SystemExit(2)

    def targets(self) -> list[str]:
        return []

    def solution_chunks(self) -> list[str]:
        return []

    def channels_for(self, key: str, span: str) -> list[str]:
        return []

    def begin(self) -> None:
        pass


class _ScheduledSweep(Sweep):
    def __init__(self, plan: Plan, workflow: Any) -> None:
        self._plan, self._workflow = plan, workflow
        self._lock = _lock_results()
        logging.getLogger("snakemake.logging").addFilter(_is_news)
        logging.raiseExceptions = False  # on a full disk, each line of its log would print a traceback
        resources = workflow.resource_settings
        self._schedule = make_schedule(
            plan, int(min((resources.nodes if (resources.nodes or 1) > 1 else resources.cores) or 1, 1000))
        )
        self._channels_of = {case.key: case.channels_folder for case in plan.cases}
        self._report = STATE / f"{plan.key}.report"
        complete = all(os.path.exists(chunk) for chunk in self.solution_chunks())
        for receipt in (self._report.with_suffix(".tables"), self._report):
            complete = complete and receipts.is_current(receipt)
            if not complete:
                receipt.unlink(missing_ok=True)
        # Snakemake calls no handler when it has nothing to do, but the tracking store may still need filling.
        atexit.register(self._finish)

    def targets(self) -> list[str]:
        return [*_paths(self._schedule.channels), *self.solution_chunks(), str(self._report)]

    def solution_chunks(self) -> list[str]:
        return _paths(self._schedule.solutions)

    def channels_for(self, key: str, span: str) -> list[str]:
        """A finished chunk has no inputs: channels that are drawn again are the same, and must not rerun it."""
        samples = Span.parse(span)
        if samples.file_in(SOLUTIONS / key).exists():
            return []
        folder = self._channels_of[key]
        return [str(chunk.file_in(folder)) for chunk, _ in cover(self._schedule.channels[folder], *samples) if chunk]

    def begin(self) -> None:
        """Leave each job its recipe, and clear away what killed jobs left."""
        for leftover in list(RESULTS.glob(f"**/.*{PARTIAL_SUFFIX}")):
            leftover.unlink(missing_ok=True)
        try:
            self._plan.save()
            for case in self._plan.cases:
                for path, recipe in ((case.channels_folder, case.channels), (case.folder, case.recipe)):
                    write_json(STATE / f"{path.name}.recipe", recipe)
        except PipelineError as error:
            print(f"error: {error}", file=sys.stderr)
            raise SystemExit(1) from None

    def _finish(self) -> None:
        if self._workflow.executor_plugin is None or self._workflow.dryrun or not self._report.exists():
            return
        if self._plan.config["tracking"]:
            track(self._plan)
        print("\n" + (self._plan.folder / "summary.txt").read_text(encoding="utf-8"))
        print(f"Report: {(self._plan.folder / 'report.html').resolve()}", flush=True)


def _paths(chunks: dict[Path, list[Span]]) -> list[str]:
    return [str(span.file_in(folder)) for folder, spans in chunks.items() for span in spans]
