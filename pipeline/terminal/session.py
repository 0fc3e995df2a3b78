"""One run, from its plan to its summary: all but the jobs, which Snakemake schedules in between."""

import contextlib
import csv
import datetime
import os
import sys
from pathlib import Path

import filelock

from cfsea.cli.terminal import say
from cfsea.files import PARTIAL_SUFFIX
from pipeline.config.plan import Plan
from pipeline.files import read_json, update_json
from pipeline.layout import CHUNK_FOLDERS, RESULTS, STARTED, STATE
from pipeline.rules.dag import PLANNED, Dag
from pipeline.stages.job import save_recipe
from pipeline.terminal.progress import ProgressBar
from pipeline.tracking.launch import Tracker


def _lock_results() -> filelock.BaseFileLock:
    """Hold the results folder for this process. The system releases the lock however the process ends."""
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


def _remove_partial_files() -> None:
    """Remove what interrupted runs left half written."""
    leftovers = list(RESULTS.glob(f"**/.*{PARTIAL_SUFFIX}"))
    for root in CHUNK_FOLDERS.values():
        leftovers += root.glob(f"*/*{PARTIAL_SUFFIX}")
    for leftover in leftovers:
        leftover.unlink(missing_ok=True)


def show_notes(plan: Plan) -> None:
    for note in plan.notes:
        print(note if note.startswith("warning:") else f"note: {note}", file=sys.stderr)


class Session:
    """A run that holds the results folder until the process ends.

    If there is work, call `save_inputs` and `begin` before the jobs. Call `finish` in any case.
    """

    def __init__(self, plan: Plan, cores: int) -> None:
        show_notes(plan)
        self.plan = plan
        self._lock = _lock_results()
        self.dag = Dag.of(plan, cores)
        self._tracker = Tracker(plan)
        self._bar: ProgressBar | None = None

    def save_inputs(self) -> None:
        """Write the files that the Snakefile and the jobs read."""
        recipes = {key: recipe for case in self.plan.cases for key, recipe in case.recipes.items()}
        for key, recipe in recipes.items():
            save_recipe(key, recipe)
        update_json(STARTED, datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"))
        self.dag.save()
        if stale := self.dag.stale_stages():
            for stage in stale:
                Path(self.dag.state(stage)).unlink(missing_ok=True)
            self.plan.save()  # a newer plan makes Snakemake write the tables and the report again
        os.environ[PLANNED] = self.plan.key

    def begin(self) -> None:
        """Clear up, and start the progress bar."""
        _remove_partial_files()
        report = self.plan.folder / "report.html"
        if report.exists() and self.dag.stale_stages():
            print(
                f"note: Replacing {report} and its tables. To keep both, give this run another name=.", file=sys.stderr
            )
        # MLflow starts up beside the report's stages. Beside the solves it would disturb their runtimes.
        pending = self.dag.pending("schemes") + self.dag.pending("solutions")
        self._bar = ProgressBar(pending, when_solved=self._tracker.warm_up)

    def finish(self) -> int:
        """Fill MLflow and print the summary, if the report is there. Return the exit status that this calls for."""
        with contextlib.closing(self._tracker):
            if self._bar:
                self._bar.close()
            if self.dag.stale_stages():
                return 0
            self._tracker.track()
        self._show_summary()
        counts = self._status_counts()
        is_a_result = not counts["failed"] and all(case.may_be_out_of_reach for case in self.plan.cases)
        if counts["solved"] or is_a_result:
            return 0
        print("error: No sample was solved. The report gives the causes.", file=sys.stderr, flush=True)
        return 1

    def _show_summary(self) -> None:
        say((self.plan.folder / "summary.txt").read_text(encoding="utf-8"))
        with contextlib.suppress(FileNotFoundError):
            for warning in read_json(Path(self.dag.state("warnings"))):
                print(f"warning: {warning}", file=sys.stderr, flush=True)
        say(f"Report: {(self.plan.folder / 'report.html').resolve()}")

    def _status_counts(self) -> dict[str, int]:
        """The run's numbers of solved and of failed samples."""
        with (self.plan.folder / "summary.csv").open(encoding="utf-8", newline="") as file:
            rows = list(csv.DictReader(file))
        return {status: sum(int(row[status]) for row in rows) for status in ("solved", "failed")}
