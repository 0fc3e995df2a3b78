"""Snakemake's view of the stages."""
