"""`run.problems` and `run.solutions`, against the library's own steps and the SINR's formula."""

import h5py
import numpy as np
import pandas as pd
import pytest

import cfsea
from tests.in_process import run
from tests.project import plan, write
from tests.truth import bound_from, sinr

NETWORK = cfsea.Network(aps=4, antennas=2, users=4)


def test_groups_clusters_and_caps_are_those_of_each_sample():
    keys = ["problem.groups=2", "problem.grouping=location", "problem.strongest_aps=2", "chunk_size=2"]
    results = run("problem=sum_power", "problem.snr_target=1", "problem.power_cap=5", *keys)
    for number, (problem, solution) in enumerate(zip(results.problems(), results.solutions(), strict=True)):
        drop = NETWORK.draw(number)
        groups = cfsea.group_users(drop.gain, 2)
        expected = {"h": drop.h, "groups": groups, "serving": cfsea.strongest_aps(drop.gain, 2, groups)}
        np.testing.assert_equal({name: getattr(problem, name) for name in expected}, expected)
        assert isinstance(problem, cfsea.SumPower) and (problem.power_cap == 5).all()
        direct = cfsea.solve(problem, seed=number)
        for name in ("w", "objective", "bound", "gap", "snr", "ap_power", "spectral_efficiency", "groups"):
            np.testing.assert_allclose(getattr(solution, name), getattr(direct, name), rtol=1e-9)
        assert (solution.status, solution.measure, solution.antennas) == (direct.status, "total power (W)", 2)
        assert solution.history.iterations == direct.history.iterations > 0


@pytest.mark.parametrize("design", ["aware", "naive"])
def test_estimates_come_with_their_error_and_rates_with_the_pilots(design):
    keys = ["csi=estimated", f"csi.design={design}", "csi.pilots=2", "csi.coherence=10", "seed=1"]
    results = run("problem=mmf,sum_rate", "problem.groups=2", *keys)
    for number, problem in enumerate(results.problems(problem="mmf")):
        drop = NETWORK.draw(number, seed=1)
        known = cfsea.estimate_channels(drop.h, drop.covariance, NETWORK.noise_power, 2, seed=2**32 + number)
        np.testing.assert_allclose(problem.h, known.h)
        np.testing.assert_allclose(problem.error_covariance, known.error_covariance)
    for kind in ("mmf", "sum_rate"):
        for problem, solution in zip(results.problems(problem=kind), results.solutions(problem=kind), strict=True):
            snr = sinr(problem, solution.w)
            rates = 0.8 * np.log2(1 + snr)
            np.testing.assert_allclose(solution.spectral_efficiency, rates, atol=1e-12)
            summed = rates.reshape(2, 2).min(axis=0).sum()
            assert solution.objective == pytest.approx(snr.min() if kind == "mmf" else summed)
            assert "20% of the time" in solution.message
            if kind == "mmf":
                assert bound_from(problem, solution.multipliers) == pytest.approx(solution.bound)


def test_a_naive_design_says_that_it_misses_its_targets():
    results = run("problem=sum_power", "problem.snr_target=1", "csi=estimated", "csi.design=naive")
    assert all("misses targets" in each.message and each.snr.min() < 1 for each in results.solutions())


def test_statistics_stand_in_for_channels_on_the_same_drops():
    results = run("csi=statistical,estimated", "problem.groups=2")
    np.testing.assert_array_equal(results.channels(), [NETWORK.draw(number).h for number in range(3)])
    with pytest.raises(cfsea.InputError, match="Also choose csi"):
        results.problems()
    problem, solution = results.problems(csi="statistical")[1], results.solutions(csi="statistical")[1]
    expected = cfsea.local_precoding(NETWORK.draw(1).covariance, NETWORK.noise_power, [0, 1, 0, 1])
    np.testing.assert_allclose(problem.h.mean, expected.mean)
    assert solution.w.shape == (2, 4, 1) and solution.antennas is None
    assert solution.objective == pytest.approx(cfsea.evaluate(problem, solution.w).objective)


def test_blocked_users_of_a_file_are_left_out_or_make_it_infeasible():
    h = np.array([NETWORK.draw(number).h for number in range(3)])
    h[1, 0] = 0
    np.save("h.npy", h)
    file = ["network=file", "network.path=h.npy", "network.axes=sample,user,ap,antenna", "network.noise_power_dbm=-94"]
    results = run(*file, "problem.groups=[5,7,7,9]", "problem.skip_blocked_users=true,false")
    problem, solution = results.problems(skip_blocked_users=True)[1], results.solutions(skip_blocked_users=True)[1]
    np.testing.assert_array_equal(problem.h, h[1, 1:])
    assert solution.groups.tolist() == [7, 7, 9] and "1 blocked user" in solution.message
    assert sinr(problem, solution.w).min() == pytest.approx(solution.objective)
    assert bound_from(problem, solution.multipliers) == pytest.approx(solution.bound)
    whole = results.solutions(skip_blocked_users=False)[1]
    assert whole.status == "infeasible" and not whole.w.any() and "No AP has a channel" in whole.message


def test_a_failed_sample_has_its_cause_and_a_bound_has_only_problems():
    write("broken.py", "def beamform(problem, rng):\n    raise KeyError('tile')")
    write("conf/solver/broken.yaml", "function: broken.py:beamform")
    results = run("solver=broken,bound", "network.users=3,4", "solver_samples.broken=2")
    failed = results.solutions(solver="broken", users=4)
    assert [each.status for each in failed] == ["not_found"] * 2 and "KeyError" in repr(failed[0])
    assert len(results.problems(users=4)) == len(results.problems(solver="bound", users=4)) == 3
    with pytest.raises(cfsea.InputError, match="bound, which has no beamformers"):
        results.solutions(solver="bound", users=4)
    with pytest.raises(cfsea.InputError, match=r"Also choose users \(3, 4\)\.$"):
        results.problems()


def test_channels_that_no_longer_give_the_stored_rates_are_refused():
    results = run()
    with h5py.File(next(results.folder.parent.glob("channels/*/*.h5")), "r+") as file:
        file["h"][0] *= 1.01
    with pytest.raises(cfsea.InputError, match="cannot be built again"):
        results.solutions()


def test_random_aps_and_pilot_powers_reach_every_kind_of_knowledge():
    keys = ["network.ap_positions=random", "csi=estimated,statistical", "csi.pilots=2", "csi.pilot_power=[1,2,3,0.1]"]
    results = run(*keys, "problem.groups=2", "chunk_size=2")
    network = cfsea.Network(4, 2, 4, ap_positions="random")
    problems = zip(results.problems(design="aware"), results.problems(design="statistical"), strict=True)
    for number, (central, local) in enumerate(problems):
        drop = network.draw(number)
        pilots = {"noise_power": network.noise_power, "pilots": 2, "pilot_power": [1, 2, 3, 0.1]}
        np.testing.assert_allclose(central.h, cfsea.estimate_channels(drop.h, drop.covariance, seed=number, **pilots).h)
        expected = cfsea.local_precoding(drop.covariance, groups=[0, 1, 0, 1], **pilots)
        np.testing.assert_allclose(local.h.mean, expected.mean)


def test_a_map_shows_the_random_aps_of_its_sample():
    run("network.ap_positions=random", "figures=[{name:map,kind:map}]")
    drawn = pd.read_csv("results/single/figures/map.csv").query("node == 'ap'")
    expected = cfsea.Network(4, 2, 4, ap_positions="random").draw().ap_positions
    np.testing.assert_allclose(drawn[["x_m", "y_m"]], expected, rtol=1e-5)


def test_equal_powers_are_named_whether_swept_or_not():
    results = run("solver=zf", "solver.power=best,equal", "problem.groups=2")
    watts = (abs(results.beamformers(solver_settings="power=equal")) ** 2).sum(axis=(2, 3))
    np.testing.assert_allclose(watts[:, 0], watts[:, 1])
    assert [case.label for case in plan("experiment=single solver=zf solver.power=equal").cases] == ["ZF, equal power"]
