"""Fill the tracking store from a process of its own, so that no fault of MLflow's can spoil a run."""

import os
import subprocess
import sys
from pathlib import Path

from pipeline import inputs
from pipeline.cache import keys
from pipeline.config.plan import Plan
from pipeline.files import PipelineError, write_atomically
from pipeline.layout import COMMAND, STATE
from pipeline.tracking import ARTIFACTS, DATABASE, chosen_experiment

# Generous limits, after which MLflow is taken to hang.
_START_LIMIT_S = 120
_CASE_LIMIT_S = 10


def _local_state(plan: Plan) -> str:
    """A hash that changes whenever the results or the local store do. Empty if the store is elsewhere or missing."""
    if os.environ.get("MLFLOW_TRACKING_URI") or not DATABASE.exists():
        return ""
    database = DATABASE.stat()
    artifact_count = sum(len(files) for _, _, files in os.walk(ARTIFACTS))
    receipts = [inputs.file_digest(STATE / f"{plan.key}.{stage}") for stage in ("tables", "report")]
    store = [str(Path.cwd()), chosen_experiment(), database.st_size, database.st_mtime_ns, artifact_count]
    return keys.digest([store, receipts])


class Tracker:
    """Runs the process that logs a plan to MLflow. It takes seconds to start, so it can be started early."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._stamp = STATE / f"{plan.key}.tracked"
        self._process: subprocess.Popen[str] | None = None

    def warm_up(self) -> None:
        """Start the process. It imports MLflow, opens the store, and waits for a line on its standard input."""
        if self._plan.config["tracking"] and self._process is None:
            self._process = subprocess.Popen(
                [*COMMAND, "track", self._plan.key],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
            )

    def close(self) -> None:
        """End the process, if it still runs."""
        if self._process is not None and self._process.returncode is None:
            self._process.kill()
            self._process.communicate()

    def _log(self) -> str | None:
        """Tell the process to log the plan, and wait for it. Return the cause if it fails."""
        self.warm_up()
        assert self._process is not None
        limit = _START_LIMIT_S + _CASE_LIMIT_S * len(self._plan.cases)
        try:
            _, errors = self._process.communicate("log\n", timeout=limit)
            if self._process.returncode == 0:
                write_atomically(self._stamp, _local_state(self._plan))
                return None
        except subprocess.TimeoutExpired:
            return f"no answer in {limit} s"
        except PipelineError as error:
            return str(error)
        except KeyboardInterrupt:
            return "interrupted"
        lines = errors.strip().splitlines()
        return lines[-1].removeprefix("error: ") if lines else f"exit status {self._process.returncode}"

    def _is_logged(self) -> bool:
        """Whether nothing changed since the plan was logged. To ask MLflow would take longer than an idle run."""
        state = _local_state(self._plan)
        return bool(state) and self._stamp.exists() and self._stamp.read_text() == state

    def track(self) -> None:
        """Bring MLflow up to date, or warn that this failed."""
        if not self._plan.config["tracking"] or (self._process is None and self._is_logged()):
            return
        if cause := self._log():
            print(
                f"warning: MLflow was not updated: {cause}\n"
                "The results and the report are complete. The next run fills MLflow.",
                file=sys.stderr,
            )
