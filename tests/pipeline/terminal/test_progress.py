"""The progress bar, where there is no terminal."""

import threading
import time
from pathlib import Path

from pipeline.layout import STATE
from pipeline.stages.job import progress_file
from pipeline.terminal import progress


def test_it_counts_finished_chunks_and_running_jobs_and_tells_when_all_are_solved(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_LINE_EVERY_S", 0)
    STATE.mkdir(parents=True)
    Path("case").mkdir()
    finished, running, waiting = (Path("case", name) for name in ("0-1000.h5", "1000-2000.h5", "2000-2500.h5"))
    solved = threading.Event()
    bar = progress.ProgressBar([finished, running, waiting], solved.set)
    finished.touch()
    progress_file(running).write_text("250")
    deadline = time.monotonic() + 30
    while "1,250 of 2,500 steps" not in capsys.readouterr().err:
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert not solved.is_set()
    running.touch()
    waiting.touch()
    assert solved.wait(30)
    bar.close()
