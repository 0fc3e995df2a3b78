"""Channels -> solves -> tables -> figures. Choose an experiment with --config overrides="..."."""

from pipeline.rules.dag import growing
from pipeline.rules.workflow import clear_leftovers, prepare

dag = prepare(workflow, config)


onstart:
    clear_leftovers()


rule all:
    input:
        dag.chunks("channels"),
        dag.chunks("solutions"),
        dag.state("report"),
        dag.tables,
        dag.pages,


include: "pipeline/rules/chunks.smk"
include: "pipeline/rules/report.smk"
