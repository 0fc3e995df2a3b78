"""Calls to CVXPY that tell Ctrl-C from a breakdown."""

import functools
import signal
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import cvxpy as cp
import scs

from cfsea.numerics.threads import single_threaded
from cfsea.numerics.timing import add_cpu_time

_REPEAT_SIGNAL_S = 0.02


def _while_listening_for_ctrl_c(run_scs: Callable[[], Any]) -> Any:
    """Call `run_scs` in a thread, while the main thread waits for Ctrl-C.

    SCS installs its own signal handler, and forgets a Ctrl-C that comes during its set-up or its last iterations.
    `sigwait` gets the signal before any handler does.
    """
    main_thread = threading.main_thread()
    can_listen = hasattr(signal, "sigwait") and callable(signal.getsignal(signal.SIGINT))
    if threading.current_thread() is not main_thread or not can_listen:
        return run_scs()
    is_listening = threading.Event()
    was_pressed = threading.Event()

    def work() -> tuple[Any, float]:
        is_listening.wait()
        with single_threaded:
            return run_scs(), time.thread_time()

    with ThreadPoolExecutor(1) as pool:
        users_handler = signal.signal(signal.SIGINT, lambda *_: was_pressed.set())
        worker = pool.submit(threading.get_ident).result()
        users_mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        job = pool.submit(work)
        job.add_done_callback(lambda _: signal.pthread_kill(main_thread.ident or 0, signal.SIGINT))  # ends the wait
        is_listening.set()
        signal.sigwait({signal.SIGINT})
        while not job.done():
            was_pressed.set()
            signal.pthread_kill(worker, signal.SIGINT)  # again and again, until SCS is past its set-up
            wait([job], _REPEAT_SIGNAL_S)
    signal.pthread_sigmask(signal.SIG_SETMASK, users_mask)
    signal.signal(signal.SIGINT, users_handler)
    if was_pressed.is_set():
        signal.raise_signal(signal.SIGINT)
    answer, cpu_seconds = job.result()
    add_cpu_time(cpu_seconds)
    return answer


def solve_model(model: cp.Problem, backend: str, options: dict[str, Any]) -> bool:
    """Solve a model with this backend, and return whether it gave an answer."""
    options = dict(options)
    warm_start = options.pop("warm_start", False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            data, chain, inverse = model.get_problem_data(backend.upper(), solver_opts=options)
            run_backend = functools.partial(chain.solve_via_data, model, data, warm_start, False, options)
            answer = _while_listening_for_ctrl_c(run_backend) if backend == "scs" else run_backend()
            # CVXPY would report a signal that SCS caught as any other failure.
            if backend == "scs" and answer["info"]["status_val"] == scs.SIGINT:
                raise KeyboardInterrupt
            model.unpack_results(answer, chain, inverse)
        except (cp.SolverError, ArithmeticError):
            return False
    return True
