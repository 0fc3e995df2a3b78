# Generating and solving go to Slurm. Aggregating, plotting and MLflow stay with the process that you started.
# To set an account or a partition, copy this folder and pass the copy as profile=FOLDER.
executor: slurm
jobs: 100
local-cores: 1
latency-wait: 60
retries: 1
# squeue works where job accounting is off, unlike sacct.
slurm-status-command: squeue
slurm-no-account: true
slurm-init-seconds-before-status-checks: 10
set-resources:
  generate: {mem_mb: 1000, runtime: 15}
  solve: {mem_mb: 1000, runtime: 120}
  aggregate: {mem_mb: 1000, runtime: 15}
  plot: {mem_mb: 1000, runtime: 15}
