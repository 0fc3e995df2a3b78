"""Log a finished plan: a parent run, and a child run per case. Logging it again changes nothing."""

import json
import math
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, RunTag

from cfsea.solution import course_steps
from pipeline import provenance
from pipeline.cache import keys
from pipeline.cache.receipts import listed_files
from pipeline.config.case import Case
from pipeline.config.plan import Plan
from pipeline.config.words import value_text
from pipeline.files import PipelineError, read_json
from pipeline.layout import STATE
from pipeline.report import results
from pipeline.report.figures import style
from pipeline.report.judging.verdict import Verdict, verdicts
from pipeline.report.objectives import has_bound
from pipeline.report.tables import Tables
from pipeline.report.writing import verdict_table
from pipeline.tracking import ARTIFACTS, chosen_experiment
from pipeline.tracking.store import PARENT_TAG, open_store, search_runs

_KIND_TAG = "mlflow.experimentKind"
_DESCRIPTION_TAG = "mlflow.note.content"
_PARENT = ""
"""The parent run's tag `cfsea.case`. A child has its case's title there."""
# MLflow's limits, in letters.
_LONGEST_DESCRIPTION = 8000
_LONGEST_VALUE = 6000
_LONGEST_NAME = 250
_LONGEST_PREFIX = 40  # so that a swept path or list leaves room for the rest of a name
_MOST_STEPS = 400  # enough for a chart, and quick to log
_LONGEST_ERROR = 400  # MLflow's errors can quote a whole request


def _params(settings: dict[str, Any], prefix: str = "") -> Iterator[Param]:
    """Yield nested settings as MLflow's parameters, with names such as `network.users`."""
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _params(value, f"{prefix}{key}.")
        else:
            name = "".join(letter if letter.isalnum() or letter in "._" else "_" for letter in f"{prefix}{key}")
            yield Param(name, (value if isinstance(value, str) else json.dumps(value))[:_LONGEST_VALUE])


def _convergence(case: Case, result: pd.Series) -> Iterator[tuple[str, int, float]]:
    """Yield the name, step and value of each point of sample 0's convergence curves. `result` is its row."""
    if case.design == "naive":  # its curves hold only if its estimates are exact
        return
    history = results.read_curves(case, 0)
    steps, round_ends = course_steps(history["round"], history.pop("round_iterations"))
    last_step = round_ends.max(initial=0) + 1
    best = history.pop("round_objective")
    # A relaxed iterate can beat any beamformer, so it is not logged as the objective.
    history["relaxed_objective" if has_bound(case) else "iterate_objective"] = history.pop("objective")
    curves = {name: (steps, values) for name, values in history.items()}
    curves["bound"] = (np.r_[steps, last_step], np.r_[history["bound"], result["bound"]])
    if not case.is_relaxation:
        curves["objective"] = (np.r_[round_ends, last_step], np.r_[best, result["objective"]])
    for name, (x, y) in curves.items():
        for index in np.linspace(0, len(y) - 1, min(len(y), _MOST_STEPS)).round().astype(int):
            yield f"convergence/{name}", int(x[index]), y[index]


def _child_names(cases: list[Case]) -> list[str]:
    """Name each case's run. The page shows few letters, so swept values come first and shared words last."""
    words = [[case.solver, *case.variant.split(), *case.differences, case.problem] for case in cases]
    shared = set(words[0]).intersection(*words) if len(cases) > 1 else {cases[0].solver}
    names = []
    for case, parts in zip(cases, words, strict=True):
        swept = [*case.tuned.values(), *case.varied.values()]
        values = ", ".join(map(value_text, swept))
        name = " ".join(sorted(parts, key=shared.__contains__))
        names.append(f"{values[:_LONGEST_PREFIX]}: {name}" if swept else name)
    return names


def _description(tables: Tables) -> str:
    """The verdicts in Markdown, as fully as a tag has room for."""
    found = verdicts(tables)
    headlines = {title: Verdict(verdict.headline, []) for title, verdict in found.items()}
    for shown, merged in ((found, False), (found, True), (headlines, True)):
        parts = [verdict_table.as_markdown(title, verdict, merged) for title, verdict in shown.items()]
        text = "\n\n".join([*parts, "The figures and all tables are in the artifact report.html."])
        if len(text) <= _LONGEST_DESCRIPTION:
            break
    return text[:_LONGEST_DESCRIPTION]


def _open_experiment(client: MlflowClient, uri: str) -> str:
    """Return the id of the chosen experiment, which is created or restored if need be."""
    name, identifier = chosen_experiment()
    experiment = client.get_experiment_by_name(name) if name else client.get_experiment(identifier)
    if experiment is None:
        location = None if uri.startswith(("http", "databricks")) else ARTIFACTS.resolve().as_uri()
        experiment = client.get_experiment(client.create_experiment(name, location))
    if experiment.lifecycle_stage == "deleted":
        client.restore_experiment(experiment.experiment_id)
    if _KIND_TAG not in experiment.tags:  # without it, the page takes the experiment for one on generative AI
        client.set_experiment_tag(experiment.experiment_id, _KIND_TAG, "custom_model_development")
    return experiment.experiment_id


def _software_tags() -> dict[str, str]:
    git = provenance.git_state()
    tags = {"mlflow.source.name": "cfsea"}
    tags |= {f"version.{name}": version for name, version in provenance.versions().items()}
    tags |= {f"git.{key}": value for key, value in git.items()}
    if git:
        tags["mlflow.source.git.commit"] = git["commit"]
    return tags


class _Logger:
    """Logs one plan whose tables and report are written."""

    def __init__(self, plan: Plan, client: MlflowClient, experiment_id: str) -> None:
        self.plan = plan
        self.client = client
        self.experiment_id = experiment_id
        self.tables = Tables(plan)
        self.software = _software_tags()
        receipts = [STATE / f"{plan.key}.{stage}" for stage in ("tables", "report")]
        self.files = [path for receipt in receipts for path in listed_files(receipt) if path.name != "samples.csv"]
        self.content = keys.digest([read_json(receipt) for receipt in receipts])
        runs = search_runs(client, experiment_id, f"tags.`cfsea.results` = '{plan.results_key}'")
        self.existing = {run.data.tags["cfsea.case"]: run for run in runs}

    def _open(self, title: str, name: str, tags: dict[str, str]) -> Run:
        """Find or create the run of a case, and give it these tags. A run that was cut short is continued."""
        if title not in self.existing:
            tags = tags | self.software | {"cfsea.results": self.plan.results_key, "cfsea.case": title}
            return self.client.create_run(self.experiment_id, tags=tags, run_name=name[:_LONGEST_NAME])
        run = self.existing[title]
        for key, value in tags.items():
            if run.data.tags.get(key) != value:
                self.client.set_tag(run.info.run_id, key, value)
        return run

    def _is_complete(self, run: Run) -> bool:
        return run.data.tags.get("cfsea.content") == self.content and bool(self.client.list_artifacts(run.info.run_id))

    def _fill(
        self, run: Run, points: list[tuple[str, int, float]], settings: dict[str, Any], files: list[Path]
    ) -> None:
        """Give a run its metrics, each as name, step and value, its parameters and its artifacts."""
        now = int(1000 * time.time())
        logged = run.data.metrics
        metrics = []
        for name, step, value in points:
            # A metric that is logged again gains a point, so only what is new or changed goes in.
            is_logged = name in logged and (step > 0 or logged[name] == value)
            if math.isfinite(value) and not is_logged:
                metrics.append(Metric(name, float(value), now, step))
        self.client.log_batch(run.info.run_id, metrics=metrics, params=list(_params(settings)))
        for path in files:
            folder = None if path.parent == self.plan.folder else path.parent.name
            self.client.log_artifact(run.info.run_id, str(path), folder)

    def _close(self, run: Run, solving_time_s: float) -> None:
        """Mark a run as complete, with the time of its solves as its duration."""
        self.client.set_terminated(run.info.run_id, end_time=run.info.start_time + round(1000 * solving_time_s))
        self.client.set_tag(run.info.run_id, "cfsea.content", self.content)

    def _fill_child(self, run: Run, index: int) -> None:
        case = self.plan.cases[index]
        samples = self.tables.frames[index]
        summary = self.tables.summary.loc[index, "samples":]
        points = [(name, 0, value) for name, value in summary.items() if not isinstance(value, str)]
        points += _convergence(case, samples.iloc[0])
        names = [name for name, (_, indices) in self.tables.figure_cases.items() if index in indices]
        figures = [path for path in self.files if path.suffix == ".png" and path.stem in names]
        self._fill(run, points, case.settings, figures)
        self.client.log_text(run.info.run_id, yaml.safe_dump(case.settings, sort_keys=False), "config.yaml")
        self._close(run, samples["runtime_s"].sum())

    def _fill_parent(self, run: Run) -> None:
        summary = self.tables.summary
        solved_share = summary["solved"].sum() / summary["samples"].sum()
        sizes = {"cases": len(summary), "samples": int(summary["samples"].max())}
        self._fill(run, [("solved_share", 0, solved_share)], sizes, self.files)
        # The verdict is the description, unless the user has written their own.
        tags = run.data.tags
        if _DESCRIPTION_TAG not in tags or keys.digest(tags[_DESCRIPTION_TAG]) == tags.get("cfsea.description"):
            description = _description(self.tables)
            ours = [RunTag(_DESCRIPTION_TAG, description), RunTag("cfsea.description", keys.digest(description))]
            self.client.log_batch(run.info.run_id, tags=ours)
        self._close(run, sum(samples["runtime_s"].sum() for samples in self.tables.frames))

    def _parent_name(self) -> str:
        """The plan's name. After an earlier run of that name, what was overridden this time comes before it."""
        name = self.plan.name
        parents = search_runs(self.client, self.experiment_id, f"tags.`cfsea.case` = '{_PARENT}'")
        earlier = [run for run in parents if run.data.tags.get("cfsea.name", run.info.run_name) == name]
        if not earlier:
            return name
        before = json.loads(earlier[0].data.tags.get("cfsea.overrides", "[]"))
        changes = " ".join(word for word in self.plan.overrides if word not in before)
        return f"{changes} {name}" if changes else f"#{len(earlier) + 1} {name}"

    def log(self) -> None:
        """Create or complete the parent run and its children."""
        cases = self.plan.cases
        tags = {"cfsea.name": self.plan.name}
        overrides = json.dumps(self.plan.overrides)
        if len(overrides) < _LONGEST_VALUE:
            tags["cfsea.overrides"] = overrides
        parent = self.existing.get(_PARENT) or self._open(_PARENT, self._parent_name(), tags)
        looks = style.look_indices(cases)
        for index, name in enumerate(_child_names(cases)):
            colour = style.look(looks[cases[index].series])["color"]
            child = self._open(cases[index].title, name, {PARENT_TAG: parent.info.run_id, "mlflow.runColor": colour})
            if not self._is_complete(child):
                self._fill_child(child, index)
        if not self._is_complete(parent):
            self._fill_parent(parent)


def log_plan(key: str) -> None:
    """Open the store, wait for the line on standard input that says the report is written, and log the plan."""
    # MLflow's own defaults retry an unreachable server for minutes.
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "1")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "20")
    try:
        uri = open_store()
        client = MlflowClient(uri)
        experiment_id = _open_experiment(client, uri)
        if os.read(0, 1):  # sys.stdin is that of the process which this one was forked from
            _Logger(Plan.load(key), client, experiment_id).log()
    except Exception as error:
        raise PipelineError(" ".join(str(error).split())[:_LONGEST_ERROR] or repr(error)) from error
