"""Measurements for docs/performance.md. Run them on an idle machine."""

import os

# One thread for everyone. This must precede the import of NumPy.
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[_name] = "1"
