"""Channels -> schemes -> solves -> tables -> figures. Choose an experiment with --config overrides="..."."""

from pipeline.rules.dag import PLANNED, Dag, doubling
from pipeline.terminal.snakefile import drop_default_rate_limit, start_session

session = start_session(workflow, config)
dag = Dag.load()


# This tells a cluster's workers that the run has been planned.
envvars:
    PLANNED,


onstart:
    drop_default_rate_limit(workflow.scheduler)
    if session:
        session.begin()


if session:

    onsuccess:
        if status := session.finish():
            raise SystemExit(status)

    onerror:
        session.finish()


rule all:
    input:
        dag.chunks("channels"),
        dag.chunks("schemes"),
        dag.chunks("solutions"),
        dag.state("report"),
        dag.tables,
        dag.pages,


include: "pipeline/rules/chunks.smk"
include: "pipeline/rules/report.smk"
