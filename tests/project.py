"""A user's folder, in which the real commands run."""

import contextlib
import os
import shlex
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from pipeline.config.planner import make_plan
from pipeline.layout import WORKFLOW
from tests.in_process import run_stages

SMALL = """
samples: 6
network: {aps: 4, antennas: 2, users: 6}
figures: [{name: cdf, kind: cdf}]
"""


def completed(overrides, tracking):
    has_experiment = any(override.startswith("experiment=") for override in overrides)
    return [*overrides, f"tracking={tracking}", *([] if has_experiment else ["experiment=small"])]


class Project:
    def __init__(self, folder, python=sys.executable, workflow=WORKFLOW):
        self.folder, self.python, self.workflow = Path(folder), str(python), workflow
        self.environment = dict(os.environ)
        self.write("conf/experiment/small.yaml", SMALL)

    def write(self, name, text):
        write(self.folder / name, text)

    def start(self, *overrides, entry="cfsea", cores=2, tracking=False, flags=()):
        overrides = completed(overrides, tracking)
        command = ["cfsea", "run", *overrides, f"cores={cores}", *flags]
        if entry == "snakemake":
            command = ["snakemake", "-s", self.workflow / "Snakefile", "--cores", str(cores), *flags]
            command += ["--config", f"overrides={shlex.join(overrides)}"]
        return subprocess.Popen(
            [self.python, "-P", "-m", *command],
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            # A shell makes its background jobs ignore Ctrl-C, and their children inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def run(self, *overrides, succeeds=True, **options):
        """Return all that the command printed."""
        process = self.start(*overrides, **options)
        output = process.communicate(timeout=500)[0]
        assert (process.returncode == 0) == succeeds, output
        assert "Traceback" not in output, output
        return output

    def run_in_process(self, *overrides):
        """For tests of what a run writes, which need no Snakemake. Return the summary."""
        with contextlib.chdir(self.folder):
            plan = run_stages(completed(overrides, tracking=False))
            return (plan.folder / "summary.txt").read_text(encoding="utf-8")

    def table(self, file="samples", name="small", **options):
        return pd.read_csv(self.folder / "results" / name / f"{file}.csv", **options)

    def numbers(self, name="small"):
        """Everything that must not depend on how a run went."""
        return self.table(name=name).drop(columns="runtime_s")

    def chunks(self, stage="*"):
        """The time at which each chunk was written."""
        paths = sorted(self.folder.glob(f"results/{stage}/*/*.h5"))
        return {path.relative_to(self.folder): path.stat().st_mtime_ns for path in paths}

    def dataset(self, stage, name):
        parts = []
        for path in self.chunks(stage):
            with h5py.File(self.folder / path) as file:
                parts.append(file[name][:])
        return np.concatenate(parts)

    def mlflow_client(self, uri=None):
        from mlflow import MlflowClient

        return MlflowClient(uri or f"sqlite:///{self.folder}/mlflow.db")

    def mlflow(self, uri=None):
        """A client, and the runs by name."""
        client = self.mlflow_client(uri)
        runs = client.search_runs([client.get_experiment_by_name("cfsea").experiment_id])
        assert len({run.info.run_name for run in runs}) == len(runs)
        return client, {run.info.run_name: run for run in runs}


def write(name, text, encoding="utf-8"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(textwrap.dedent(text).encode(encoding))


def plan(overrides):
    return make_plan(overrides.split())
