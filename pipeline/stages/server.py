"""Local jobs share one start-up: a server imports what they need once, and forks for each of them.

The process that is started for a job then only hands over its arguments and its standard streams, and waits. If it is
killed, so is the fork. Where there is no server, as on a cluster, the job runs in that process. On two cores, the
server takes more than a third off the time of the quick experiment.

A fork loses all threads but its own. So the server starts before NumPy is imported, and never runs a solver.
"""

import contextlib
import importlib
import json
import os
import signal
import socket
import socketserver
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pipeline.layout import STATE, WORKFLOW

ADDRESS = "CFSEA_JOB_SERVER"
"""The environment variable that holds the path of the server's socket."""
_ACCEPTED = b"+"
_STANDARD_STREAMS = (0, 1, 2)
_KILLED = 137  # the exit status that a shell gives for SIGKILL
_MOST_JOBS = 4096  # more than a machine has cores
_GROUP_OF_STAGE = {"generate": "network", "choose": "scheme", "solve": "solver"}
_PRELOADED = (
    "pipeline.stages.generate",
    "pipeline.stages.solve",
    "pipeline.stages.aggregate",
    "pipeline.stages.plot",
    "matplotlib.backends.backend_pdf",
)


def use_one_thread() -> None:
    """Set up a job's process, before NumPy is imported. Snakemake fills the cores with jobs."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    os.environ["JE_ARROW_MALLOC_CONF"] = "background_thread:false"  # pandas imports pyarrow, whose allocator has one
    os.environ["MPLBACKEND"] = "agg"  # so that figures depend on the configuration alone


def _runs_own_code(stage: str, output: str) -> bool:
    """Whether a job calls a user's function, which may start processes or threads, and so gets a fresh process."""
    if stage not in _GROUP_OF_STAGE:
        return stage == "measure"
    saved = json.loads((STATE / f"{Path(output).parent.name}.recipe").read_bytes())
    return "function" in saved["recipe"][_GROUP_OF_STAGE[stage]]


def hand_over(stage: str, output: str, *more: str) -> int | None:
    """Have the server run a job, and return its exit status. Return None if this process must run it."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            if _runs_own_code(stage, output):
                return None
            connection.connect(os.environ[ADDRESS])
            socket.send_fds(connection, [b" "], _STANDARD_STREAMS)
            connection.sendall(json.dumps([stage, output, *more]).encode() + b"\n")
            if connection.recv(1) != _ACCEPTED:
                return None
        except (KeyError, OSError):
            return None
        status = connection.recv(1)
    if not status:
        print(f"error: The job for {output} was killed or crashed. Was there too little memory?", file=sys.stderr)
        return _KILLED
    return status[0]


class _Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    """Forks for each connection, and calls `run_job` there."""

    request_queue_size = max_children = _MOST_JOBS
    block_on_close = False

    def __init__(self, address: str, run_job: Callable[..., int]) -> None:
        super().__init__(address, socketserver.BaseRequestHandler)
        self._run_job = run_job
        self._parent = os.getpid()

    def preload_and_serve(self) -> None:
        use_one_thread()
        from numba.core.registry import cpu_target

        from cfsea import sources

        # Jobs compare the code with what the planner hashed, so they must know it as it was before these imports.
        sources.remember({**sources.ROOTS, "pipeline": WORKFLOW})
        for module in _PRELOADED:
            importlib.import_module(module)
        cpu_target.target_context.refresh()  # numba would do this for each job's first kernel
        self.serve_forever()

    def service_actions(self) -> None:
        """End the server if the run was killed. This is called twice a second."""
        super().service_actions()
        if os.getppid() != self._parent:
            raise SystemExit

    def finish_request(self, connection: Any, _: Any) -> None:
        """Run one job, in the fork."""

        def end_with_the_client() -> None:
            with contextlib.suppress(OSError):
                connection.recv(1)
            os._exit(1)

        self.socket.close()
        _, streams, _, _ = socket.recv_fds(connection, 1, len(_STANDARD_STREAMS))
        for stream, number in zip(streams, _STANDARD_STREAMS, strict=True):
            os.dup2(stream, number)
        arguments = json.loads(connection.makefile().readline())
        connection.sendall(_ACCEPTED)
        threading.Thread(target=end_with_the_client, daemon=True).start()
        try:
            status = self._run_job(*arguments)
        except Exception:
            traceback.print_exc()
            status = 1
        with contextlib.suppress(OSError):
            sys.stdout.flush()
            connection.sendall(bytes([status]))

    def handle_error(self, *_: Any) -> None:
        """Stay silent about a client that left before its job began."""


@contextlib.contextmanager
def serving(run_job: Callable[..., int]) -> Iterator[None]:
    """Keep a server that calls `run_job` with each job's arguments. Enter this before any thread starts."""
    with contextlib.ExitStack() as cleanup:
        address = os.path.join(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="cfsea-")), "jobs")
        # Without a server, as when the path is too long for a socket, the jobs run by themselves.
        with contextlib.suppress(OSError), _Server(address, run_job) as server:
            process = os.fork()
            if process == 0:
                try:
                    server.preload_and_serve()
                finally:  # whatever went wrong, the jobs will meet it too, and report it
                    cleanup.close()
                    os._exit(0)
            cleanup.callback(_stop, process)
            os.environ[ADDRESS] = address
        yield


def _stop(process: int) -> None:
    os.kill(process, signal.SIGKILL)
    os.waitpid(process, 0)
