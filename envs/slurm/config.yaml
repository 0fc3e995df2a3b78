# Generating and solving go to Slurm. Aggregating, plotting and MLflow stay with the process that you started.
# To set an account or a partition, copy this folder and pass the copy as profile=FOLDER.
executor: slurm
jobs: 100
local-cores: 1
latency-wait: 60
# Each attempt gets twice the memory and time of the last.
retries: 2
# squeue works where job accounting is off, unlike sacct.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
