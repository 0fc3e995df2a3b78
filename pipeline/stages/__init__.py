"""The jobs that Snakemake runs."""
