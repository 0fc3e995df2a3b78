"""`help()` on each public name: it describes every parameter or attribute, and its example is true."""

import doctest
import inspect
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest

import cfsea
from tests.in_process import run_stages

PUBLIC = {name: getattr(cfsea, name) for name in cfsea.__all__ if name != "plot"}
PUBLIC |= {f"plot.{name}": getattr(cfsea.plot, name) for name in cfsea.plot.__all__}
PUBLIC |= {"Network.draw": cfsea.Network.draw, "MaxMinFair.replace": cfsea.MaxMinFair.replace}


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - {"InputError", "Status"}))
def test_every_parameter_has_an_entry(name):
    entries = re.findall(r"^\**([\w, ]+?)(?: : .*)?\n    \S", inspect.getdoc(PUBLIC[name]), re.MULTILINE)
    described = {each for entry in entries for each in entry.split(", ")}
    assert set(inspect.signature(PUBLIC[name]).parameters) - {"self"} <= described


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(PUBLIC[name])
    if command := re.search(r"After `(cfsea run .*)`:", text):
        run_stages([*command[1].split()[2:], "figures=[]"])
    example = doctest.DocTestParser().get_doctest(text, {"cfsea": cfsea, "np": np}, name, None, None)
    plt.switch_backend("agg")
    result = doctest.DocTestRunner().run(example)
    plt.close("all")
    assert result.attempted > 0 and result.failed == 0
