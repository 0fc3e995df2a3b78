"""The methods that the manual and examples/own_method offer as patterns."""

import re
import runpy

import numpy as np
import pytest

import cfsea
from pipeline.layout import WORKFLOW
from tests.truth import KINDS, make

reweighting = runpy.run_path(str(WORKFLOW / "examples/own_method/reweighting.py"))["beamform"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("groups", [None, [4] * 9, [7, 2, 5] * 3])
def test_the_example_is_close_to_the_bound(kind, groups):
    network = cfsea.Network(users=9)
    problem = make(kind, network.draw().h, network.noise_power, 10.0, groups=groups)
    loss_db = 10 * np.log10(cfsea.solve(problem, reweighting).objective / cfsea.relax(problem).bound)
    assert abs(loss_db) < 1


def test_both_examples_share_the_power_between_groups():
    manual = {}
    page = (WORKFLOW / "docs/own-method.md").read_text()
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL)), manual)
    # Gains of 1000 and 10 without interference: equal SNRs need powers in the ratio 1 to 100.
    one_group = cfsea.MaxMinFair([[[1.0, 0.0]], [[0.0, 0.1]]], 1e-3)
    for method in (manual["beamform"], reweighting):
        assert cfsea.solve(one_group.replace(groups=[0, 1]), method).objective == pytest.approx(1000 / 101, rel=1e-3)
    assert cfsea.solve(one_group, manual["beamform"]).objective == pytest.approx(1000 / 101)
