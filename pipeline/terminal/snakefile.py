"""The start of the Snakefile, which plans the run for a user who calls `snakemake` in place of `cfsea run`."""

import logging
import os
import shlex
import sys
from typing import Any

from snakemake.exceptions import WorkflowError

from cfsea import InputError
from cfsea.cli.workflow import check_platform
from cfsea.numerics.threads import available_cores
from pipeline.config.planner import make_plan
from pipeline.files import PipelineError
from pipeline.rules.dag import PLANNED
from pipeline.terminal.session import Session

_DEFAULT_RATE_LIMIT = (100, 1)  # Snakemake's: jobs, and seconds


def _overrides(config: dict[str, Any]) -> list[str]:
    """Split the value of --config overrides="..." as a shell would."""
    for key in config:
        if key != "overrides":
            raise InputError(f'--config takes only overrides, not {key}. Write --config overrides="{key}=...".')
    given = config.get("overrides") or []
    if isinstance(given, list):
        return [str(argument) for argument in given]
    if isinstance(given, dict):
        raise InputError(f"Cannot split overrides={given!r}: Snakemake took its ': ' for YAML.")
    try:
        return shlex.split(str(given))
    except ValueError as error:
        raise InputError(f"Cannot split overrides={given!r}: {error}.") from None


def _is_news(record: logging.LogRecord) -> bool:
    """Whether a line of Snakemake's log says more than the run's progress bar, which it would break up."""
    return not str(record.msg).startswith(("Select jobs", "Execute ", "Finished jobid"))


def _cores(workflow: Any) -> int:
    try:
        return workflow.cores
    except WorkflowError:  # a cluster's profile need not set them
        return available_cores()


def drop_default_rate_limit(scheduler: Any) -> None:
    """Switch off Snakemake's limit on the rate of jobs, unless the user has set another.

    Under a limit, each finished job makes the scheduler run once more in every second that follows.
    In a long run, that takes the processor from the timed solves. No flag switches the limit off.
    """
    limit = scheduler.job_rate_limiter
    if limit and (limit.max_jobs, limit.timespan) == _DEFAULT_RATE_LIMIT:
        scheduler.job_rate_limiter = None


def start_session(workflow: Any, config: dict[str, Any]) -> Session | None:
    """Plan the run and save its `Dag`. Return None if `cfsea run`, or the process that sent this job, has done so."""
    logging.raiseExceptions = False  # on a full disk, each line of Snakemake's log would print a traceback
    if PLANNED in os.environ:
        return None
    logging.getLogger("snakemake.logging").addFilter(_is_news)
    try:
        check_platform()
        session = Session(make_plan(_overrides(config)), _cores(workflow))
        session.save_inputs()
    except (InputError, PipelineError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    return session
