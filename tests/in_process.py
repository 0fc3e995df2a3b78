"""A run's stages, one after the other in this process. That saves the seconds that Snakemake takes to start."""

import importlib
from pathlib import Path

import cfsea
from cfsea.files import PARTIAL_SUFFIX
from pipeline import own_code
from pipeline.config.planner import make_plan
from pipeline.files import update_json
from pipeline.layout import STARTED
from pipeline.rules.dag import Dag
from pipeline.stages.job import save_recipe

_RECEIPTS = {"measures": "measure", "tables": "aggregate", "report": "plot"}
_SMALL = {"experiment": "single", "samples": 3, "solver": "lowrank", "figures": "[]"}
_SIZES = {"network.aps": 4, "network.antennas": 2, "network.users": 4}


def _stage(name, output):
    """Like a job's process, it keeps none of the user's modules for the next."""
    with own_code._leaving_no_trace():
        importlib.import_module(f"pipeline.stages.{name}").run(Path(output))


def run_stages(overrides):
    """Bring the working folder up to date, and return the plan."""
    plan = make_plan(list(overrides))
    dag = Dag.of(plan, 1)
    update_json(STARTED, "today")
    for case in plan.cases:
        for key, recipe in case.recipes.items():
            save_recipe(key, recipe)
    for kind, stage in (("channels", "generate"), ("schemes", "choose"), ("solutions", "solve")):
        for chunk in dag.pending(kind):
            _stage(stage, chunk)
            chunk.with_suffix(PARTIAL_SUFFIX).rename(chunk)
    plan.save()
    for receipt in dag.stale_stages():
        _stage(_RECEIPTS[receipt], dag.state(receipt))
    return plan


def run(*overrides):
    """Return the results. The network is small, unless it is a file's."""
    given = dict(override.split("=", 1) for override in overrides)
    usual = _SMALL if "network" in given else _SMALL | _SIZES
    plan = run_stages(f"{key}={value}" for key, value in (usual | given).items())
    return cfsea.load_run(plan.folder)
