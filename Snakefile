"""Channels -> solves -> tables -> figures. Choose an experiment with --config overrides="..."."""

from pipeline.rules.dag import growing
from pipeline.rules.workflow import begin, prepare

dag = prepare(workflow, config)


onstart:
    begin()


rule all:
    input:
        dag.chunks("channels"),
        dag.chunks("solutions"),
        dag.state("report"),
        dag.tables,
        dag.pages,


include: "pipeline/rules/chunks.smk"
include: "pipeline/rules/report.smk"
