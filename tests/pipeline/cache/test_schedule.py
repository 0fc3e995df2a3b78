"""Which chunks a run asks for."""

import pytest

from pipeline.rules.dag import Dag
from tests.project import plan


@pytest.mark.parametrize("cores", [1, 3, 64])
def test_the_chunks_hold_each_sample_once_and_are_no_larger_than_asked(cores):
    planned = plan("experiment=single solver=lowrank,sca network.users=10,60 samples=3001 solver_samples.sca=7")
    dag = Dag.of(planned, cores)
    for case in planned.cases:
        spans = dag.solutions[case.key]
        assert [sample for span in spans for sample in range(*span)] == list(range(case.samples))
        assert max(span.stop - span.start for span in spans) <= case.chunk_size
        assert [sample for span in dag.channels[case.recipe["channels"]] for sample in range(*span)] == [*range(3001)]
