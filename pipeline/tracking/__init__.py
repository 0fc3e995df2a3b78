"""MLflow, as an index of the HDF5 results that can always be rebuilt from them."""

import os
from pathlib import Path

# MLflow calls out by default, and reads these when it is imported.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
os.environ.setdefault("MLFLOW_MODEL_CATALOG_URI", "")

DATABASE = Path("mlflow.db")
ARTIFACTS = Path("mlartifacts")
DEFAULT_EXPERIMENT = "cfsea"


def chosen_experiment() -> tuple[str | None, str | None]:
    """Return the experiment's name and id, from the variables that MLflow itself reads. One of the two is None."""
    name = os.environ.get("MLFLOW_EXPERIMENT_NAME")
    identifier = os.environ.get("MLFLOW_EXPERIMENT_ID")
    if identifier and not name:
        return None, identifier
    return name or DEFAULT_EXPERIMENT, None
