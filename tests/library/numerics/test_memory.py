"""No kernel reads freed memory, and a number that is not finite never becomes an answer."""

import os
import subprocess
import sys

import numpy as np
import pytest

import cfsea
from cfsea.numerics.jit import entry, kernel, step
from cfsea.numerics.native import flat, rows_at
from cfsea.solvers.sea import sea_admm
from cfsea.solvers.single_group.feasibility import make_up_shortfall
from pipeline.layout import WORKFLOW
from tests.library.numerics.every_kernel import answers
from tests.truth import KINDS, uneven

# Each fills a block as it is freed. glibc's bytes read as NaN.
ALLOCATORS = {
    "python": {"PYTHONMALLOC": "debug"},
    "glibc": {"PYTHONMALLOC": "malloc", "MALLOC_PERTURB_": "255", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"},
}


@pytest.mark.slow
@pytest.mark.parametrize("allocator", ALLOCATORS)
def test_answers_are_the_same_if_freed_memory_is_overwritten(allocator):
    expected = answers()
    command = [sys.executable, "-m", "tests.library.numerics.every_kernel"]
    printed = subprocess.check_output(command, cwd=WORKFLOW, env=os.environ | ALLOCATORS[allocator], text=True)
    assert [float(line) for line in printed.split()] == expected
    assert expected[0] == pytest.approx(284.4, rel=1e-3)


@entry
def sums_of_views(count):
    """Without a counted reference, each array is freed at once, and the next one gets its memory."""
    vector = flat(np.full(count, 1.0))
    matrix = rows_at(np.full(count, 2.0), 0, 2, count // 2)
    return vector.sum(), matrix.sum(), np.full(count, 3.0).sum()


def test_a_view_keeps_its_array_alive():
    assert sums_of_views(8) == (8, 16, 24)


@step
def view_from_a_step(array):
    return flat(array), array.size


@kernel
def kernel_that_keeps_it():
    return view_from_a_step(np.ones(2))[0][0]


def test_a_step_cannot_hand_a_view_to_a_kernel():
    with pytest.raises(TypeError, match="view_from_a_step returns arrays to kernel_that_keeps_it"):
        kernel_that_keeps_it()


@pytest.mark.parametrize("gains", [[np.nan, 1.0], [1.0, np.nan]])
def test_a_shortfall_of_nan_is_not_ignored(gains):
    assert np.isnan(make_up_shortfall(np.ones(2), np.full((2, 2), 0.5), np.array(gains), np.ones(2)))


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("kind", KINDS)
def test_a_solver_that_breaks_down_gives_no_answer(kind, value, monkeypatch):
    run = sea_admm.run

    def broken(*arguments):
        outcome = run(*arguments)
        outcome.w.flat[0] = value
        return outcome

    monkeypatch.setattr(sea_admm, "run", broken)
    solution = cfsea.solve(uneven(kind, 0), "sea_admm")
    assert solution.status == "not_found" and "broke down" in solution.message
    assert not solution.w.any() and solution.objective == (0 if kind == "mmf" else np.inf)
