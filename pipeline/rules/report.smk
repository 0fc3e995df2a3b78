"""The stages that see every chunk.

Their outputs are receipts for the files in results/<name>/, so no name that a user chose reaches a pattern or a shell.
"""


localrules:
    aggregate,
    plot,


rule aggregate:
    input:
        sweep.solution_chunks(),
    output:
        "results/.state/{plan}.tables",
    log:
        "results/.logs/aggregate-{plan}.log",
    threads: 1
    resources:
        mem_mb=1000,
    params:
        stage=sweep.command,
    shell:
        "{params.stage} aggregate {output:q} {log:q}"


rule plot:
    input:
        "results/.state/{plan}.tables",
    output:
        "results/.state/{plan}.report",
    log:
        "results/.logs/plot-{plan}.log",
    threads: 1
    resources:
        mem_mb=1000,
    params:
        stage=sweep.command,
    shell:
        "{params.stage} plot {output:q} {log:q}"
