"""Snakemake's view of a run: which chunks it needs, and the rules that make each file."""
