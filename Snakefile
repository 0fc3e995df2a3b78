"""Channels -> solves -> tables -> figures. Choose an experiment with --config overrides="..."."""

from pipeline.rules.workflow import Sweep

sweep = Sweep.prepare(workflow, config)


onstart:
    sweep.begin()


rule all:
    input:
        sweep.targets(),


include: "pipeline/rules/chunks.smk"
include: "pipeline/rules/report.smk"
