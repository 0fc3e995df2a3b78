"""What the Snakefile calls."""

import atexit
import logging
import os
import shlex
import sys
from typing import Any

from cfsea import InputError
from cfsea.cli.workflow import check_platform
from pipeline.files import PipelineError
from pipeline.layout import RESULTS
from pipeline.rules.dag import Dag
from pipeline.session import Session

sessions: list[Session] = []
"""This process's one session. `cfsea run` has made it before it calls Snakemake."""


def _arguments(config: dict[str, Any]) -> list[str]:
    for key in config:
        if key != "overrides":
            raise InputError(f'--config takes only overrides, not {key}. Write --config overrides="{key}=...".')
    given = config.get("overrides") or []
    if isinstance(given, list):
        return [str(argument) for argument in given]
    try:
        if isinstance(given, dict):
            raise ValueError("Snakemake took its ': ' for YAML")
        return shlex.split(str(given))
    except ValueError as error:
        raise InputError(f"Cannot split overrides={given!r}: {error}.") from None


def _is_news(record: logging.LogRecord) -> bool:
    """The run has a progress bar of its own."""
    return not str(record.msg).startswith(("Select jobs", "Execute ", "Finished jobid"))


def _finish(session: Session, workflow: Any) -> None:
    if workflow.executor_plugin is not None and not workflow.dryrun and (status := session.finish()):
        os._exit(status)  # Snakemake has set its own exit status already


def _schedule(workflow: Any, config: dict[str, Any]) -> Session:
    from pipeline.config.planner import make_plan

    check_platform()
    logging.getLogger("snakemake.logging").addFilter(_is_news)
    logging.raiseExceptions = False  # on a full disk, each line of its log would print a traceback
    if not sessions:
        sessions.append(Session(make_plan(_arguments(config))))
        # Snakemake calls no handler when it has nothing to do, but the tracking store may still need filling.
        atexit.register(_finish, sessions[0], workflow)
    resources = workflow.resource_settings
    sessions[0].schedule(int(min((resources.nodes if (resources.nodes or 1) > 1 else resources.cores) or 1, 1000)))
    sessions[0].save_inputs()
    return sessions[0]


def prepare(workflow: Any, config: dict[str, Any]) -> Dag:
    if not workflow.is_main_process:
        return Dag.load()
    try:
        return _schedule(workflow, config).dag
    except (InputError, PipelineError) as error:
        print(f"error: {error}", file=sys.stderr)
    except OSError as error:
        print(f"error: Cannot use {error.filename or RESULTS}: {error.strerror}.", file=sys.stderr)
    raise SystemExit(2)


def begin() -> None:
    for session in sessions:
        session.begin()
