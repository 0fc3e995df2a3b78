"""The server that forks for local jobs. These jobs only leave a trace, or misbehave."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from pipeline.layout import COMMAND, STATE, WORKFLOW
from pipeline.stages.server import ADDRESS
from tests.project import write

pytestmark = pytest.mark.xdist_group("server")

RUN = """
import os, signal, sys, time
from pathlib import Path
from pipeline.stages import server

def job(stage, output, log):
    Path("pid").write_text(f"{os.getpid()} {os.getppid()}")
    Path("pid").rename(f"{output}.pid")
    if output == "crashes":
        os.kill(os.getpid(), signal.SIGKILL)
    if output == "hangs":
        time.sleep(300)
    if output == "raises":
        raise RuntimeError("a fault")
    return 7 if "pipeline.stages.plot" in sys.modules else 8

with server.serving(job):
    print(os.environ.get(server.ADDRESS, ""), flush=True)
    sys.stdin.read()
"""


class Run:
    def __init__(self, folder, **environment):
        self.folder = folder
        self.process = subprocess.Popen(
            [sys.executable, "-c", RUN],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(WORKFLOW), "OPENBLAS_NUM_THREADS": "4"} | environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.address = self.process.stdout.readline().strip()

    def start_job(self, output, stage="plot"):
        environment = os.environ | {ADDRESS: self.address}
        command = [*COMMAND, stage, output, "log"]
        return subprocess.Popen(command, cwd=self.folder, env=environment, stderr=subprocess.PIPE, text=True)

    def processes_of(self, output):
        """The ids of a job's fork and of the server."""
        trace = self.folder / f"{output}.pid"
        wait_until(trace.exists)
        return [int(word) for word in trace.read_text().split()]


def wait_until(condition):
    deadline = time.monotonic() + 100
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(process)], capture_output=True, text=True).stdout.strip()
    return not state or state.startswith("Z")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    run = Run(tmp_path_factory.mktemp("served"))
    yield run
    run.process.communicate(timeout=60)
    assert not Path(run.address).parent.exists()


def test_a_job_finds_its_imports_done_and_hands_back_its_status(run):
    assert run.start_job("works").wait(100) == 7


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_the_server_has_no_thread_that_a_fork_would_lose(run):
    run.start_job("counted").wait(100)
    _, server = run.processes_of("counted")
    assert len(os.listdir(f"/proc/{server}/task")) == 1


def test_a_job_that_fails_or_crashes_says_so_and_spoils_no_other(run):
    assert run.start_job("raises").wait(100) == 1
    crashed = run.start_job("crashes")
    assert "killed or crashed" in crashed.communicate(timeout=100)[1] and crashed.returncode == 137
    assert run.start_job("next").wait(100) == 7


def test_a_fork_ends_with_its_job(run):
    job = run.start_job("hangs")
    fork, _ = run.processes_of("hangs")
    assert run.start_job("beside").wait(100) == 7
    job.kill()
    job.wait()
    wait_until(lambda: has_ended(fork))


def test_a_users_code_never_runs_in_a_fork(run):
    write(run.folder / STATE / "key.recipe", json.dumps({"recipe": {"solver": {"function": "own.py:f"}}}))
    for stage, output in (("solve", "key/0-1.h5"), ("measure", "plan")):
        (run.folder / "key").mkdir(exist_ok=True)
        run.start_job(output, stage).communicate(timeout=100)
        assert not (run.folder / f"{output}.pid").exists()


def test_the_server_ends_when_its_run_is_killed_and_jobs_then_run_by_themselves(tmp_path):
    run = Run(tmp_path)
    run.start_job("first").wait(100)
    _, server = run.processes_of("first")
    run.process.send_signal(signal.SIGKILL)
    run.process.wait()
    wait_until(lambda: has_ended(server))
    assert not Path(run.address).parent.exists()
    assert "Cannot use results/.state/second.plan" in run.start_job("second").communicate(timeout=100)[1]


def test_a_path_that_is_too_long_for_a_socket_costs_only_the_server(tmp_path):
    with tempfile.TemporaryDirectory(prefix="x" * 120) as folder:
        run = Run(tmp_path, TMPDIR=folder)
        run.process.communicate(timeout=60)
    assert (run.address, run.process.returncode) == ("", 0)
