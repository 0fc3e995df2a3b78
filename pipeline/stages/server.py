"""Local jobs share one start-up: a process imports and loads what they need once, and forks for each of them.

A job's own process then only hands over its arguments and its output streams, and waits. If it is killed, so is the
fork. Where there is no server, as on a cluster, the job runs in that process. On two cores, this takes about a
third off the time of the quick experiment.
"""

import contextlib
import gc
import json
import os
import select
import shutil
import signal
import socket
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

ADDRESS = "CFSEA_JOB_SERVER"
_LONGEST_MESSAGE = 2**16


def hand_over(arguments: list[str]) -> int | None:
    """Return the job's exit status, or None if no server took it."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[ADDRESS])
            socket.send_fds(connection, [json.dumps([os.getcwd(), *arguments]).encode()], [1, 2])
            if not connection.recv(1):
                return None
        except (KeyError, OSError):
            return None
        status = connection.recv(1)
    if not status:
        print(f"error: The job for {arguments[1]} was killed or crashed. Was there too little memory?", file=sys.stderr)
    return status[0] if status else 137


def _run_job(connection: socket.socket, arguments: list[str], main: Callable[..., int]) -> NoReturn:
    def end_with_the_client() -> None:
        with contextlib.suppress(OSError):
            connection.recv(1)
        os._exit(130)

    status = 1
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        connection.sendall(b"+")
        threading.Thread(target=end_with_the_client, daemon=True).start()
        status = main(*arguments)
    except BaseException:
        traceback.print_exc()
    finally:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
            connection.sendall(bytes([status]))
        os._exit(status)


def _take(listener: socket.socket, main: Callable[..., int]) -> None:
    from pipeline.stages.warming import prepare_for

    with listener.accept()[0] as connection:
        message, streams, *_ = socket.recv_fds(connection, _LONGEST_MESSAGE, 2)
        folder, *arguments = json.loads(message)
        os.chdir(folder)
        if prepare_for(arguments[0], Path(arguments[1])) and os.fork() == 0:
            listener.close()
            for number, stream in enumerate(streams, 1):
                os.dup2(stream, number)
            _run_job(connection, arguments, main)
        for stream in streams:
            os.close(stream)


def _serve(listener: socket.socket, lifeline: int, main: Callable[..., int]) -> None:
    # Imports make many objects and no garbage. No user's code runs in this process or its forks.
    gc.set_threshold(100_000)
    os.environ.pop(ADDRESS, None)  # a fork runs its job, and must not hand it over again
    from cfsea import sources

    # Jobs compare the code with what the planner hashed, so they must know it as it was before these imports.
    sources.remember({**sources.ROOTS, "pipeline": Path(__file__).resolve().parents[2]})
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    from pipeline.stages.warming import WHILE_IDLE

    idle = list(WHILE_IDLE)
    while True:
        ready = select.select([listener.fileno(), lifeline], [], [], 0 if idle else None)[0]
        if lifeline in ready:
            return
        if ready:
            idle.clear()
            _take(listener, main)
        else:
            idle.pop(0)()


def start(set_up: Callable[[], None], main: Callable[..., int]) -> Callable[[], None]:
    """Fork the server, which ends with this process. Call it before any heavy import. Return a function to stop it."""
    folder, listener = tempfile.mkdtemp(prefix="cfsea-"), socket.socket(socket.AF_UNIX)
    try:
        listener.bind(os.path.join(folder, "jobs"))
    except OSError:  # such as a path too long for a socket
        shutil.rmtree(folder)
        return lambda: None
    listener.listen(1024)
    lifeline, alive = os.pipe()
    if (server := os.fork()) == 0:
        try:
            os.close(alive)
            set_up()
            _serve(listener, lifeline, main)
        finally:  # whatever went wrong, the jobs then run by themselves and report it
            shutil.rmtree(folder, ignore_errors=True)
            os._exit(0)
    os.environ[ADDRESS] = listener.getsockname()
    listener.close()
    os.close(lifeline)

    def stop() -> None:
        os.kill(server, signal.SIGKILL)
        os.waitpid(server, 0)
        shutil.rmtree(folder, ignore_errors=True)

    return stop
