"""The stages that run in parallel.

A chunk's path holds a hash of all that it depends on, so its inputs are ancient: writing them again changes nothing.

A job leaves its chunk under another name, and the shell moves it into place. Ctrl-C reaches the shell too, which then
ends first. So an interrupted chunk is never kept, even if the job swallowed the signal, as SCS and a user's code can.
"""


wildcard_constraints:
    key="[0-9a-f]+",
    span=r"\d+-\d+",


rule generate:
    input:
        ancient("results/.state/{key}.recipe"),
    output:
        "results/channels/{key}/{span}.h5",
    log:
        "results/.logs/generate-{key}-{span}.log",
    threads: 1
    resources:
        mem_mb=doubling(dag.memory),
        runtime=doubling(15),
    params:
        stage=dag.command,
    shell:
        """
        trap 'exit 130' INT
        {params.stage} generate {output:q} {log:q} || exit
        mv results/channels/{wildcards.key}/{wildcards.span}.partial {output:q}
        """


rule choose:
    input:
        ancient("results/.state/{key}.recipe"),
        ancient(dag.inputs_of),
    output:
        "results/schemes/{key}/{span}.h5",
    log:
        "results/.logs/choose-{key}-{span}.log",
    threads: 1
    resources:
        mem_mb=doubling(dag.memory),
        runtime=doubling(120),
    params:
        stage=dag.command,
    shell:
        """
        trap 'exit 130' INT
        {params.stage} choose {output:q} {log:q} || exit
        mv results/schemes/{wildcards.key}/{wildcards.span}.partial {output:q}
        """


rule solve:
    input:
        ancient("results/.state/{key}.recipe"),
        ancient(dag.inputs_of),
    output:
        "results/solutions/{key}/{span}.h5",
    log:
        "results/.logs/solve-{key}-{span}.log",
    threads: 1
    resources:
        mem_mb=doubling(dag.memory),
        runtime=doubling(120),
    params:
        stage=dag.command,
    shell:
        """
        trap 'exit 130' INT
        {params.stage} solve {output:q} {log:q} || exit
        mv results/solutions/{wildcards.key}/{wildcards.span}.partial {output:q}
        """
