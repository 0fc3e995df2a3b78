from pathlib import Path

import pytest

from cfsea.stored.chunks import Span
from pipeline.cache.schedule import make_schedule
from pipeline.layout import PROGRESS
from pipeline.rules.dag import Dag
from pipeline.stages.progress import Progress
from pipeline.terminal.eta import Job, jobs_of, seconds_left
from tests.project import plan

LONG = "experiment=single solver=lowrank,sea_admm,sca network.users=10,30 samples=3000"


def job(kind, size=100, done=0, pace=0.0, case=None):
    timed = max(done - 1, 0)
    return Job(Path(case or kind) / "0.h5", size, kind, begun=done > 0, done=done, timed=timed, seconds=timed * pace)


def working_time(jobs, cores):
    return seconds_left(jobs, cores, 0) - seconds_left([], cores, 0)


def test_there_is_no_eta_until_each_kind_has_been_timed():
    fast = job("fast", done=50, pace=0.01)
    assert seconds_left([fast], 2, 0)
    for slow in (job("slow"), job("slow", done=1, pace=40.0), job("slow", done=2, pace=0.001)):
        assert seconds_left([fast, slow], 2, 0) is None


def test_a_case_goes_by_its_kind_until_it_has_a_pace_of_its_own():
    timed = [job("fast", done=100, pace=0.1), job("slow", done=100, pace=10.0)]
    assert working_time([*timed, job("fast", case="next")], 1) == pytest.approx(10, abs=1)
    assert working_time([*timed, job("slow", case="next")], 1) == pytest.approx(1000, abs=1)
    assert working_time([*timed, job("slow", done=10, pace=3.0, case="next")], 1) == pytest.approx(270)


@pytest.mark.parametrize(("cores", "turns"), [(1, 3), (2, 2), (3, 1), (64, 1)])
def test_cores_share_the_jobs_but_not_one_job(cores, turns):
    jobs = [job("slow", done=100, pace=1.0), job("slow"), job("slow"), job("slow")]
    assert working_time(jobs, cores) == pytest.approx(100 * turns, abs=1)


def test_a_job_of_one_sample_is_timed_too():
    PROGRESS.mkdir(parents=True)
    first, second = (Job(Path(f"case/{start}-{start + 1}.h5"), 1, "slow") for start in range(2))
    progress = Progress(first.chunk)
    progress.advance(1)
    progress.finish()
    first.look()
    assert seconds_left([first, second], 1, 0)


def test_powers_share_a_kind_and_sizes_do_not():
    planned = plan("experiment=single solver=lowrank network.users=10,30 problem.max_power=1,2,4")
    assert len({found.kind for found in jobs_of(planned, [Span(0, 1).file_in(c.folder) for c in planned.cases])}) == 2


def test_a_long_run_begins_with_a_short_chunk_of_each_kind_and_a_short_run_gets_no_more_jobs():
    planned = plan(LONG)
    schedule = make_schedule(planned, 2)
    for case in planned.cases:
        spans = schedule.solutions[case.folder]
        assert [sample for span in spans for sample in range(*span)] == list(range(3000))
        assert spans[0].file_in(case.folder) in schedule.scouts and spans[0].stop <= max(3, case.chunk_size / 20)
    assert all(len(spans) == 1 for spans in make_schedule(plan("experiment=quick"), 2).solutions.values())


@pytest.mark.parametrize("cores", [1, 2, 8])
@pytest.mark.parametrize("cached", [None, "sca", "lowrank"])
def test_the_eta_of_a_simulated_run_comes_early_and_holds(cores, cached):
    planned = plan(LONG)
    dag = Dag.of(planned, make_schedule(planned, cores))
    costs = {"lowrank": 1e-4, "sea_admm": 1e-3, "sca": 2e-2}
    paces = {case.folder: costs[case.solver] * case.shape[0] for case in planned.cases if case.solver != cached}
    jobs = jobs_of(planned, [chunk for chunk in dag.pending("solutions") if chunk.parent in paces])
    free, starts = [0.0] * cores, {}
    for each in sorted(jobs, key=lambda each: str(each.chunk) not in dag.scouts):
        core = free.index(min(free))
        starts[each.chunk] = free[core] + 0.3
        free[core] = starts[each.chunk] + each.size * paces[each.chunk.parent]
    whole = max(free)
    for now in (0.25 * whole, 0.5 * whole, 0.8 * whole):
        for each in jobs:
            pace, each.begun = paces[each.chunk.parent], now > starts[each.chunk]
            each.done = each.timed = min(max(int((now - starts[each.chunk]) / pace), 0), each.size)
            each.seconds = each.timed * pace
        assert working_time(jobs, cores) == pytest.approx(whole - now, rel=0.05, abs=0.5)
