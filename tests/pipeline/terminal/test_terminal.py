from pathlib import Path

import pytest

from pipeline.terminal import dry_run, listing
from pipeline.terminal.progress import Job, seconds_left
from tests.project import plan, write


def test_the_eta_rests_on_timed_solves_alone():
    def left(done, timed, seconds):
        return seconds_left([Job(Path("case/0.h5"), 1000, 1e-3, done=done, timed=timed, seconds=seconds)], 2, 0)

    assert left(1, 0, 40.0) is None  # the first solve, which compiled
    assert left(100, 99, 0.99) - left(600, 599, 5.99) == pytest.approx(5)


def test_the_eta_of_a_case_that_has_not_begun_goes_by_its_own_solver():
    def left(solver):
        timed = [
            Job(Path(f"{name}/0.h5"), 100, 1e-2, name, done=100, timed=100, seconds=seconds, finished=True)
            for name, seconds in (("fast", 2.0), ("slow", 90.0))
        ]
        return seconds_left([*timed, Job(Path("waiting/0.h5"), 100, 1e-2, solver)], 1, 0)

    assert left("slow") - left("fast") == pytest.approx(88)


def test_the_list_has_the_users_own_and_a_line_for_every_key():
    write("conf/experiment/mine.yaml", "# What I study.\nsamples: 3")
    text = listing.listing()
    assert any("mine" in line and "What I study." in line for line in text.splitlines())
    assert all(key in text for key in ("problem.max_power_dbm", "csi.pilots", "solver.effort", "network.rician_factor"))


def test_a_dry_run_lists_the_cases_and_writes_nothing():
    text = dry_run.describe(plan("experiment=single solver=lowrank,sea_admm samples=7"), 2)
    assert [line.split()[-3:] for line in text.splitlines()[1:3]] == [["lowrank", "7", "0"], ["sea_admm", "7", "0"]]
    assert not Path("results").exists()
