"""YAML files and overrides, as Hydra composes them."""
