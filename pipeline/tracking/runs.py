"""Log a finished plan: a parent run, and a child run per case. Logging it again changes nothing."""

import json
import math
import sys
import time
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, RunTag

from cfsea.solution import course_steps
from pipeline import provenance
from pipeline.cache import keys
from pipeline.cache.receipts import listed_files
from pipeline.config.plan import Case, Plan
from pipeline.files import PipelineError, read_json
from pipeline.layout import STATE
from pipeline.report import results
from pipeline.report.figures import style
from pipeline.report.judging.verdict import Verdict, verdicts
from pipeline.report.losses import has_bound
from pipeline.report.tables import Tables
from pipeline.report.writing import verdict_table
from pipeline.tracking.store import ARTIFACTS, chosen_experiment, open_store

_KIND = "mlflow.experimentKind"
_DESCRIPTION = "mlflow.note.content"
_LONGEST_DESCRIPTION = 8000
_MOST_STEPS = 400
_LONGEST_VALUE = 6000
_LONGEST_PREFIX = 40


def _flattened(settings: dict[str, Any], prefix: str = "") -> Iterator[Param]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            name = "".join(letter if letter.isalnum() or letter in "._" else "_" for letter in f"{prefix}{key}")
            yield Param(name, (value if isinstance(value, str) else json.dumps(value))[:_LONGEST_VALUE])


def _courses(case: Case, result: Any) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Sample 0's curves, as steps and values. A relaxed iterate can beat any beamformer, so it has its own curve."""
    if case.design == "naive":  # its course holds only if its estimates are exact
        return {}
    curves = results.read_curves(case, 0)
    steps, ends = course_steps(curves["round"], curves.pop("round_iterations"))
    iterate = "relaxed_objective" if has_bound(case) else "iterate_objective"
    best, curves[iterate] = curves.pop("round_objective"), curves.pop("objective")
    courses = {name: (steps, values) for name, values in curves.items()}
    last = (ends[-1] if len(ends) else 0) + 1
    courses["bound"] = (np.r_[steps, last], np.r_[curves["bound"], result["bound"]])
    if not case.is_relaxation:
        courses["objective"] = (np.r_[ends, last], np.r_[best, result["objective"]])
    return courses


def _child_names(cases: list[Case]) -> list[str]:
    """The UI shows about ten letters of a name. So the swept values come first, and what all cases share goes last."""
    words = [[case.solver, *case.variant.split(), *case.differences, case.problem] for case in cases]
    shared = set(words[0]).intersection(*words) if len(cases) > 1 else {cases[0].solver}
    names = []
    for case, parts in zip(cases, words, strict=True):
        swept = [*case.tuned.values(), *case.varied.values()]
        values = ", ".join(f"{value:g}" if isinstance(value, float) else str(value) for value in swept)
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


class _Logger:
    def __init__(self, plan: Plan) -> None:
        self.plan, uri = plan, open_store()
        self.client = MlflowClient(uri)
        name, identifier = chosen_experiment()
        if name is None:
            experiment = self.client.get_experiment(identifier)
        elif (experiment := self.client.get_experiment_by_name(name)) is None:
            location = None if uri.startswith(("http", "databricks")) else ARTIFACTS.resolve().as_uri()
            experiment = self.client.get_experiment(self.client.create_experiment(name, location))
        if experiment.lifecycle_stage == "deleted":
            self.client.restore_experiment(experiment.experiment_id)
        self.experiment = experiment.experiment_id
        if _KIND not in experiment.tags:  # without it, the UI takes the experiment for one on generative AI
            self.client.set_experiment_tag(self.experiment, _KIND, "custom_model_development")

    def _read_run(self) -> None:
        plan = self.plan
        receipts = [STATE / f"{plan.key}.{stage}" for stage in ("tables", "report")]
        self.files = [path for receipt in receipts for path in listed_files(receipt) if path.name != "samples.csv"]
        self.content = keys.digest([read_json(receipt) for receipt in receipts])
        self.known = {run.data.tags["cfsea.case"]: run for run in self._search()}

    def _search(self) -> Iterator[Run]:
        token = None
        while True:
            selection = f"tags.`cfsea.results` = '{self.plan.results_key}'"
            page = self.client.search_runs([self.experiment], selection, page_token=token)
            yield from page
            if not (token := page.token):
                return

    @cached_property
    def _tables(self) -> Tables:
        return Tables(self.plan)

    @cached_property
    def _summary(self) -> list[dict[str, Any]]:
        return self._tables.summary.to_dict("records")

    @cached_property
    def _software(self) -> dict[str, str]:
        tags = {f"version.{name}": version for name, version in provenance.versions().items()}
        git = provenance.git_state()
        tags |= {f"git.{key}": value for key, value in git.items()}
        return tags | ({"mlflow.source.git.commit": git["commit"]} if git else {}) | {"mlflow.source.name": "cfsea"}

    def _open(self, identity: str, name: str, tags: dict[str, str]) -> tuple[str, bool]:
        """Return the run's id, and whether it lacks anything. A run that was cut short is continued."""
        run = self.known.get(identity)
        if run is None:
            tags = tags | self._software | {"cfsea.results": self.plan.results_key, "cfsea.case": identity}
            return self.client.create_run(self.experiment, tags=tags, run_name=name[:250]).info.run_id, True
        run_id = run.info.run_id
        for key, value in tags.items():
            if run.data.tags.get(key) != value:
                self.client.set_tag(run_id, key, value)
        return run_id, run.data.tags.get("cfsea.content") != self.content or not self.client.list_artifacts(run_id)

    def _close(self, run_id: str, indices: Iterable[int]) -> None:
        """A run's duration is the time that the solves of these cases took."""
        seconds = sum(self._tables.frames[index]["runtime_s"].sum() for index in indices)
        start = self.client.get_run(run_id).info.start_time
        self.client.set_terminated(run_id, end_time=start + round(1000 * seconds))
        self.client.log_batch(run_id, tags=[RunTag("cfsea.content", self.content)])

    def _attach(self, run_id: str, path: Path) -> None:
        self.client.log_artifact(run_id, str(path), None if path.parent == self.plan.folder else path.parent.name)

    def _metrics(self, index: int, case: Case) -> Iterator[Metric]:
        now = int(1000 * time.time())
        row = self._summary[index]
        for name in list(row)[list(row).index("samples") :]:
            if not isinstance(row[name], str) and math.isfinite(row[name]):
                yield Metric(name, float(row[name]), now, 0)
        for name, (steps, values) in _courses(case, self._tables.frames[index].iloc[0]).items():
            for at in np.linspace(0, len(values) - 1, min(len(values), _MOST_STEPS)).round().astype(int).tolist():
                if math.isfinite(values[at]):
                    yield Metric(f"convergence/{name}", float(values[at]), now, int(steps[at]))

    def _fill_child(self, run_id: str, index: int, case: Case) -> None:
        logged = self.known[case.title].data.metrics if case.title in self.known else {}
        # A metric that is logged again gains a point, so only what is new or changed goes in.
        metrics = [
            metric
            for metric in self._metrics(index, case)
            if not (metric.key in logged and (metric.step > 0 or logged[metric.key] == metric.value))
        ]
        self.client.log_batch(run_id, metrics=metrics, params=list(_flattened(case.settings)))
        self.client.log_text(run_id, yaml.safe_dump(case.settings, sort_keys=False), "config.yaml")
        names = [self.plan.figure_names(spec)[case.problem] for spec in self.plan.figures if index in spec.cases]
        for path in self.files:
            if path.suffix == ".png" and path.stem in names:
                self._attach(run_id, path)

    def _describe(self, run_id: str) -> None:
        """Give the parent the verdict as its description, unless the user has written their own."""
        tags = self.client.get_run(run_id).data.tags
        if _DESCRIPTION in tags and keys.digest(tags[_DESCRIPTION]) != tags.get("cfsea.description"):
            return
        description = _description(self._tables)
        ours = [RunTag(_DESCRIPTION, description), RunTag("cfsea.description", keys.digest(description))]
        self.client.log_batch(run_id, tags=ours)

    def _fill_parent(self, run_id: str) -> None:
        summary = self._tables.summary
        sizes = {"cases": len(summary), "samples": int(summary["samples"].max())}
        solved_share = summary["solved"].sum() / summary["samples"].sum()
        is_logged = "" in self.known and self.known[""].data.metrics.get("solved_share") == solved_share
        metrics = [] if is_logged else [Metric("solved_share", float(solved_share), int(1000 * time.time()), 0)]
        self.client.log_batch(run_id, metrics=metrics, params=list(_flattened(sizes)))
        self._describe(run_id)
        for path in self.files:
            self._attach(run_id, path)

    def _parent_name(self) -> str:
        """Behind an earlier run of the same name, it begins with what was overridden this time."""
        parents = self.client.search_runs([self.experiment], "tags.`cfsea.case` = ''", max_results=200)
        earlier = [run for run in parents if run.data.tags.get("cfsea.name", run.info.run_name) == self.plan.name]
        if not earlier:
            return self.plan.name
        before = json.loads(earlier[0].data.tags.get("cfsea.overrides", "[]"))
        return " ".join(
            [
                *([word for word in self.plan.overrides if word not in before] or [f"#{len(earlier) + 1}"]),
                self.plan.name,
            ]
        )

    def log(self) -> None:
        self._read_run()
        names, overrides = _child_names(self.plan.cases), json.dumps(self.plan.overrides)
        tags = {"cfsea.name": self.plan.name}
        if len(overrides) < _LONGEST_VALUE:
            tags["cfsea.overrides"] = overrides
        parent, parent_lacking = self._open("", self._parent_name(), {} if "" in self.known else tags)
        looks = style.look_indices(self.plan.cases)
        for index, case in enumerate(self.plan.cases):
            tags = {"mlflow.parentRunId": parent, "mlflow.runColor": style.look(looks[case.series])["color"]}
            child, lacking = self._open(case.title, names[index], tags)
            if lacking:
                self._fill_child(child, index, case)
                self._close(child, [index])
        if parent_lacking:
            self._fill_parent(parent)
            self._close(parent, range(len(self.plan.cases)))


def log_plan(key: str) -> None:
    try:
        logger = _Logger(Plan.load(key))
        if sys.stdin.readline():  # the report is written
            logger.log()
    except Exception as error:
        raise PipelineError(" ".join(str(error).split())[:400] or repr(error)) from error
