"""One run, from its plan to its summary: all but the jobs, which Snakemake schedules in between."""

import contextlib
import csv
import datetime
import sys
from pathlib import Path

import filelock

from cfsea.cli.terminal import say
from cfsea.files import PARTIAL_SUFFIX
from pipeline.cache.schedule import make_schedule
from pipeline.config.plan import Plan
from pipeline.files import read_json, update_json
from pipeline.layout import CHANNELS, RESULTS, SOLUTIONS, STARTED, STATE
from pipeline.rules.dag import Dag
from pipeline.stages.job import save_recipe
from pipeline.terminal.progress import Display
from pipeline.tracking.launch import Tracker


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


def show_notes(plan: Plan) -> None:
    for note in plan.notes:
        print(note if note.startswith("warning:") else f"note: {note}", file=sys.stderr)


class Session:
    """Holds the results folder from when it is made until the process ends."""

    def __init__(self, plan: Plan) -> None:
        show_notes(plan)
        self.plan, self._folder, self._lock = plan, Path.cwd(), _lock_results()
        self.dag, self._cores, self._tracker = Dag(), 1, Tracker(plan)
        self._display: Display | None = None

    def schedule(self, cores: int) -> list[str]:
        """Find the jobs, and return the stale stages."""
        self.dag, self._cores = Dag.of(self.plan, make_schedule(self.plan, cores)), cores
        return self.dag.stale_stages()

    def save_inputs(self) -> None:
        """Write the notes that the jobs read. A newer plan makes Snakemake write the tables and the report again."""
        recipes = {case.recipe["channels"]: case.channels for case in self.plan.cases}
        for key, recipe in (recipes | {case.key: case.recipe for case in self.plan.cases}).items():
            save_recipe(key, recipe)
        update_json(STARTED, datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"))
        self.dag.save()
        if stale := self.dag.stale_stages():
            for stage in stale:
                Path(self.dag.state(stage)).unlink(missing_ok=True)
            self.plan.save()

    def begin(self) -> None:
        """Jobs are about to start."""
        leftovers = list(RESULTS.glob(f"**/.*{PARTIAL_SUFFIX}"))
        for root in (CHANNELS, SOLUTIONS):
            leftovers += root.glob(f"*/*{PARTIAL_SUFFIX}")
        for leftover in leftovers:
            leftover.unlink(missing_ok=True)
        if (report := self.plan.folder / "report.html").exists() and self.dag.stale_stages():
            print(
                f"note: Replacing {report} and its tables. To keep both, give this run another name=.", file=sys.stderr
            )
        # MLflow starts up beside the report's stages. Beside the solves it would disturb their runtimes.
        pending = self.dag.pending("channels") + self.dag.pending("solutions")
        self._display = Display(self.plan, pending, self._cores, self._tracker.warm_up)

    def _show_figure_warnings(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            for warning in read_json(Path(self.dag.state("warnings"))):
                print(f"warning: {warning}", file=sys.stderr, flush=True)

    def finish(self) -> int:
        """Track and summarise, if the report is there. Return the exit status that this calls for."""
        with contextlib.chdir(self._folder), contextlib.closing(self._tracker):  # Snakemake has left its --directory
            if self._display:
                self._display.close()
            if self.dag.stale_stages():
                return 0
            self._tracker.track()
            say((self.plan.folder / "summary.txt").read_text(encoding="utf-8"))
            self._show_figure_warnings()
            say(f"Report: {(self.plan.folder / 'report.html').resolve()}")
            with (self.plan.folder / "summary.csv").open(encoding="utf-8", newline="") as file:
                solved = any(int(row["solved"]) for row in csv.DictReader(file))
        if solved or all(case.may_be_out_of_reach for case in self.plan.cases):
            return 0
        print("error: No sample was solved. The report gives the causes.", file=sys.stderr, flush=True)
        return 1
