"""The claims table, on made-up results whose verdicts are known."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from pipeline.config.planner import make_plan
from pipeline.report import claims


def verdicts(overrides, **changes):
    plan = make_plan(["experiment=fig10,fig09", *overrides])
    frames = []
    for case in plan.cases:
        power = 1 + np.random.default_rng(0).random(case.samples)
        wobble = 1 + 1e-3 * np.random.default_rng(len(case.solver)).standard_normal(case.samples)
        cost, time = changes.get(case.solver, (1, 1))
        columns = {"objective": cost * power * wobble, "runtime_s": time * wobble, "gap": 0.0, "status": "feasible"}
        frames.append(pd.DataFrame(columns | {"rounds": 2, "first_round_iterations": 300}))
    return claims.table(SimpleNamespace(plan=plan, frames=frames))


def row(table, claim, test=""):
    return table[table["claim"].str.contains(claim) & table["test"].str.contains(test)].iloc[0]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_verdicts_follow_the_measurements():
    table = verdicts([], asca=(1.07, 0.5), sea_cvx=(1, 20))
    assert row(table, "smallest LN")[["agrees", "n"]].tolist() == ["yes", "3000"]
    assert row(table, "smallest LN")["measured"].startswith("LN = 9: 7.00 [")
    assert row(table, "13.9%")["agrees"] == row(table, "ASCA is slower")["agrees"] == "no"
    assert row(table, "ASCA fails")["agrees"] == row(table, "100 to 250", "Sum power")["agrees"] == "no"
    # Wilson's upper limit for none of n is z² / (n + z²).
    assert row(table, "ASCA fails")["measured"] == "K = 30: 0.00 [0.00, 0.13]"
    assert row(table, "ten times", "sea_admm on sea_cvx")[["agrees", "n"]].tolist() == ["yes", "60"]
    assert row(table, "MMF: 55")["agrees"] == "not measured"


def test_an_interval_across_the_limit_is_unclear():
    assert row(verdicts(["samples=3"], asca=(1.09, 1)), "smallest LN")["agrees"] == "unclear"


def test_another_network_tests_no_claim():
    assert set(verdicts(["network.asd_deg=20"])["agrees"]) == {"not measured"}
