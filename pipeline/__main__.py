"""The workflow's processes: python -P pipeline/__main__.py COMMAND ARGUMENTS. A stage takes OUTPUT and LOG."""

import contextlib
import importlib
import json
import os
import sys
import traceback
import warnings
from pathlib import Path
from typing import Any

STAGES = ("generate", "solve", "measure", "aggregate", "plot")


def _set_up_for_jobs() -> None:
    # Snakemake fills the cores with jobs, and figures depend on the configuration alone.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", MPLBACKEND="agg")


def _run_stage(stage: str, output: str, log: str) -> None:
    _set_up_for_jobs()
    from cfsea.errors import InputWarning

    warnings.simplefilter("ignore", InputWarning)  # the planner has shown them
    try:
        importlib.import_module(f"pipeline.stages.{stage}").run(Path(output))
    except Exception:
        with contextlib.suppress(OSError):
            Path(log).write_text(traceback.format_exc(), encoding="utf-8")
        raise


def _run_experiment(request: dict[str, Any]) -> int:
    from pipeline.stages import server

    with contextlib.ExitStack() as cleanup:
        if not (request["profile"] or request["is_dry"]):
            cleanup.callback(server.start(_set_up_for_jobs, main))
        from pipeline.terminal.run import run

        return run(**request)


def _run(command: str, arguments: list[str]) -> int:
    from pipeline.stages import server

    if command in STAGES:
        if (status := server.hand_over([command, *arguments])) is not None:
            return status
        _run_stage(command, *arguments)
    elif command == "run":
        return _run_experiment(json.loads(arguments[0]))
    elif command == "track":
        from pipeline.tracking.runs import log_plan

        log_plan(*arguments)
    elif command == "ui":
        from pipeline.tracking.ui import serve

        serve(*arguments)
    else:
        from cfsea.cli.terminal import say
        from pipeline.terminal import composed, listing

        say(listing.listing(*arguments) if command == "list" else composed.composed_yaml(arguments).rstrip())
    return 0


def main(command: str, *arguments: str) -> int:
    try:
        return _run(command, list(arguments))
    except KeyboardInterrupt:
        return 130
    except MemoryError:
        print(
            f"error: There is too little free memory for the {command} job. Lower chunk_size or cores.", file=sys.stderr
        )
        return 1
    except Exception as error:
        # Late, since the thread counts must be set before NumPy is imported.
        from cfsea.errors import BoundError, InputError
        from pipeline.files import PipelineError

        if isinstance(error, OSError) and error.filename and command == "run":
            print(f"error: Cannot use {error.filename}: {error.strerror}.", file=sys.stderr)
            return 2
        if not isinstance(error, PipelineError | InputError | BoundError):
            raise
        print(f"error: {error}", file=sys.stderr)
        return 1 if command in STAGES else 2


if __name__ == "__main__":
    # -P keeps the user's folder off the import path, where a pipeline.py of theirs would hide ours.
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
    sys.exit(main(*sys.argv[1:]))
