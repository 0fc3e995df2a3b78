"""From Hydra overrides to a validated plan."""
