"""The stages that see every chunk.

Each is told only its receipt, so no name that a user chose reaches a shell.
"""

import os


localrules:
    measure,
    aggregate,
    plot,


def shown(path):
    """Mark the files that belong in `snakemake --report`."""
    name, suffix = os.path.splitext(os.path.basename(path))
    if suffix == ".png":
        return report(path, category="Figures", labels={"figure": name})
    if name in ("summary", "paired", "claims") and path in dag.tables and suffix == ".csv":
        return report(path, category="Tables", labels={"table": name})
    return path


rule measure:
    input:
        dag.state("plan"),
        dag.chunks("solutions"),
        ancient(dag.chunks("channels")),
    output:
        receipt=dag.state("measures"),
    log:
        f"results/.logs/measure-{dag.plan}.log",
    threads: 1
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(120),
    params:
        stage=dag.command,
    shell:
        "{params.stage} measure {output.receipt:q} {log:q}"


rule aggregate:
    input:
        dag.state("plan"),
        dag.chunks("solutions"),
        [dag.state("measures")] if dag.has_measures else [],
    output:
        [shown(path) for path in dag.tables],
        receipt=dag.state("tables"),
    log:
        f"results/.logs/aggregate-{dag.plan}.log",
    threads: 1
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(15),
    params:
        stage=dag.command,
    shell:
        "{params.stage} aggregate {output.receipt:q} {log:q}"


rule plot:
    input:
        dag.state("plan"),
        dag.state("tables"),
        ancient(dag.chunks("channels")),
    output:
        [shown(path) for path in dag.pages],
        receipt=dag.state("report"),
    log:
        f"results/.logs/plot-{dag.plan}.log",
    threads: 1
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(15),
    params:
        stage=dag.command,
    shell:
        "{params.stage} plot {output.receipt:q} {log:q}"
