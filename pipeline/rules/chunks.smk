"""The stages that run in parallel. A chunk's path says all that its job needs to know."""


wildcard_constraints:
    key="[0-9a-f]+",
    span=r"\d+-\d+",


rule generate:
    output:
        "results/channels/{key}/{span}.h5",
    log:
        "results/.logs/generate-{key}-{span}.log",
    threads: 1
    resources:
        mem_mb=1000,
    params:
        stage=sweep.command,
    shell:
        "{params.stage} generate {output:q} {log:q}"


rule solve:
    input:
        lambda wildcards: sweep.channels_for(wildcards.key, wildcards.span),
    output:
        "results/solutions/{key}/{span}.h5",
    log:
        "results/.logs/solve-{key}-{span}.log",
    threads: 1
    resources:
        mem_mb=1000,
    params:
        stage=sweep.command,
    shell:
        "{params.stage} solve {output:q} {log:q}"
