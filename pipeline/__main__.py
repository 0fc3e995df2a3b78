"""The workflow's processes: python -P pipeline/__main__.py COMMAND ARGUMENTS. A stage takes OUTPUT and LOG.

Imports come late in this file, since a job sets its thread counts, and a run forks its server, before NumPy is loaded.
"""

import contextlib
import functools
import gc
import importlib
import json
import sys
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

STAGES = ("generate", "choose", "solve", "measure", "aggregate", "plot")
# Exit statuses
JOB_FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
_OBJECTS_PER_COLLECTION = 100_000  # far more than is usual, since imports make many objects and no garbage


def _exit_status(action: Callable[[], int], on_error: int) -> int:
    """Call `action`, and report an error whose message is meant for a user without its traceback."""
    try:
        return action()
    except KeyboardInterrupt:
        return INTERRUPTED
    except MemoryError:
        print("error: There is too little free memory. Lower chunk_size or cores.", file=sys.stderr)
        return JOB_FAILED
    except Exception as error:
        from cfsea.errors import BoundError, InputError
        from pipeline.files import PipelineError

        if isinstance(error, OSError) and error.filename:
            print(f"error: Cannot use {error.filename}: {error.strerror}.", file=sys.stderr)
        elif isinstance(error, PipelineError | InputError | BoundError):
            print(f"error: {error}", file=sys.stderr)
        else:
            raise
        return on_error


def _run_stage(stage: str, output: str, log: str) -> int:
    from cfsea.errors import InputWarning

    warnings.simplefilter("ignore", InputWarning)  # the planner has shown them
    try:
        importlib.import_module(f"pipeline.stages.{stage}").run(Path(output))
    except Exception:
        with contextlib.suppress(OSError):
            Path(log).write_text(traceback.format_exc(), encoding="utf-8")
        raise
    return 0


def _track(key: str) -> int:
    from pipeline.tracking.runs import log_plan

    log_plan(key)
    return 0


def _run_job(command: str, *arguments: str) -> int:
    if command == "track":
        return _exit_status(functools.partial(_track, *arguments), JOB_FAILED)
    return _exit_status(functools.partial(_run_stage, command, *arguments), JOB_FAILED)


def _start_job(*arguments: str) -> int:
    """Hand a job to the server, or else run it in this process."""
    from pipeline.stages import server

    server.use_one_thread()
    status = server.hand_over(*arguments)
    return _run_job(*arguments) if status is None else status


def _run_experiment(request: dict[str, Any]) -> int:
    from pipeline.stages import server

    has_local_jobs = not request["profile"] and not request["is_dry"]
    with server.serving(_run_job) if has_local_jobs else contextlib.nullcontext():
        from pipeline import own_code
        from pipeline.terminal.run import run

        status = run(**request)
    # This spares the exit a search for garbage, which takes half a second. A user's open files need it to be flushed.
    if not own_code.executed_files():
        gc.freeze()
    return status


def _run_command(command: str, arguments: list[str]) -> int:
    if command in (*STAGES, "track"):
        return _start_job(command, *arguments)
    if command == "run":
        return _run_experiment(json.loads(arguments[0]))
    if command == "ui":
        from pipeline.tracking.ui import serve

        serve(*arguments)
    else:
        from cfsea.cli.terminal import say
        from pipeline.terminal import composed, listing

        say(listing.listing(*arguments) if command == "list" else composed.composed_yaml(arguments).rstrip())
    return 0


if __name__ == "__main__":
    # -P keeps the user's folder off the import path, where a pipeline.py of theirs would hide ours.
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
    if sys.argv[1] not in STAGES:  # a job in its own process may run a user's code, which can leave large garbage
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
    sys.exit(_exit_status(functools.partial(_run_command, sys.argv[1], sys.argv[2:]), BAD_INPUT))
