"""One job of the workflow: python -m pipeline STAGE OUTPUT LOG."""

import contextlib
import importlib
import os
import sys
import traceback
from pathlib import Path


def main(stage: str, output: str, log: str) -> int:
    # Snakemake fills the cores with jobs. This must precede the import of NumPy.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"
    from cfsea import InputError
    from pipeline.files import PipelineError

    try:
        importlib.import_module(f"pipeline.stages.{stage}").run(Path(output))
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        with contextlib.suppress(OSError):
            Path(log).write_text(traceback.format_exc(), encoding="utf-8")
        if not isinstance(error, PipelineError | InputError):
            raise
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
