"""The experiment pipeline: Hydra composes, Snakemake schedules, HDF5 holds the results, MLflow indexes them."""
