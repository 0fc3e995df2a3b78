"""MLflow, as an index of the HDF5 results that can always be rebuilt from them."""

import os

# MLflow calls out by default, and reads these when it is imported.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
os.environ.setdefault("MLFLOW_MODEL_CATALOG_URI", "")
