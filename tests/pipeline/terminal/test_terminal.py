from pathlib import Path

from pipeline.terminal import listing
from pipeline.terminal.run import dry_run
from tests.project import plan, write


def test_the_list_has_the_users_own_and_a_line_for_every_key():
    write("conf/experiment/mine.yaml", "# What I study.\nsamples: 3")
    text = listing.listing()
    assert any("mine" in line and "What I study." in line for line in text.splitlines())
    assert all(key in text for key in ("problem.max_power_dbm", "csi.pilots", "solver.effort", "network.rician_factor"))


def test_a_dry_run_lists_the_cases_and_writes_nothing():
    text = dry_run(plan("experiment=single solver=lowrank,sea_admm samples=7"), 2)
    assert [line.split()[-3:] for line in text.splitlines()[1:3]] == [["lowrank", "7", "0"], ["sea_admm", "7", "0"]]
    assert not Path("results").exists()
