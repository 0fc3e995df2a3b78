"""What programs written against a release rely on. Later releases may only add to it."""

import dataclasses
import inspect
import operator

import numpy as np
import pytest

import cfsea
from cfsea.cli.main import main
from cfsea.solvers import registry
from pipeline.config.figures.spec import FigureSpec
from pipeline.config.planner import make_plan
from pipeline.layout import WORKFLOW
from tests.project import plan, write
from tests.release.releases import INTERFACES

each_release = pytest.mark.parametrize("released", INTERFACES.values(), ids=list(INTERFACES))


def each(section):
    """Run a test on every entry that any release has in this section of its interface."""
    entries = []
    for release, interface in INTERFACES.items():
        found = interface.get(section, {})
        pairs = found.items() if isinstance(found, dict) else enumerate(found)
        entries += [pytest.param(name, value, id=f"{release}-{name}") for name, value in pairs]
    return pytest.mark.parametrize(("name", "released"), entries)


def checksum(array):
    total = array.ravel() @ np.cos(np.arange(array.size))
    return [total.real, total.imag]


def written(parameter):
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    return "*" * (parameter.kind is parameter.KEYWORD_ONLY) + parameter.name + default


@each_release
def test_names_and_statuses(released):
    assert set(released["names"]) <= set(cfsea.__all__)
    assert set(released["statuses"]) <= set(cfsea.Status)
    assert issubclass(cfsea.InputError, ValueError)


@each("signatures")
def test_arguments_keep_their_names_places_and_defaults(name, released):
    parameters = inspect.signature(operator.attrgetter(name)(cfsea)).parameters.values()
    now = {written(parameter): parameter for parameter in parameters if parameter.kind is not parameter.VAR_KEYWORD}
    # None still means sea_admm for every problem that the first release took with it.
    released = [text.replace("solver='sea_admm'", "solver=None") for text in released]
    positional = [text for text in released if not text.startswith("*")]
    assert list(now)[: len(positional)] == positional and set(released) <= now.keys()
    assert all(now[text].default is not now[text].empty for text in now.keys() - released)


@each("fields")
def test_attributes(name, released):
    kind = getattr(cfsea, name)
    assert set(released) <= {field.name for field in dataclasses.fields(kind)} | set(dir(kind))


@each_release
def test_solvers_take_their_settings(released):
    for solver, settings in released["settings"].items():
        assert settings.items() <= dataclasses.asdict(registry.make_settings(solver, {})).items()
    assert set(released["relaxations"]) <= registry.RELAXATIONS.keys()


@each("flags")
def test_flags(name, released, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    assert set(released) <= set(capsys.readouterr().out.replace(",", " ").split())


@pytest.mark.slow
@each_release
def test_configuration_keys(released, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def cases(*overrides):
        return make_plan(["experiment=single", *overrides]).cases

    def solver_case(solver, *overrides):
        fitting = "csi=statistical" if solver == "fractional" else "problem=sum_power"
        (case,) = cases(fitting, f"solver={solver}", *overrides)
        return case

    def as_overrides(group, settings):
        return [f"{group}.{key}={'null' if value is None else value}" for key, value in settings.items()]

    options = released["options"]
    assert cases(*as_overrides("network", released["network_keys"]))[0].key == cases("network=paper")[0].key
    estimated = cases("csi=estimated", *as_overrides("csi", released.get("csi_keys", {})))
    assert estimated[0].key == cases("csi=estimated")[0].key
    statistical = cases("csi=statistical", *as_overrides("csi", released.get("statistical_keys", {})))
    assert statistical[0].key == cases("csi=statistical")[0].key
    for solver in options["solver"]:
        assert solver_case(solver).solver == solver
    for solver, settings in released["settings"].items():
        settings = settings | {"time_limit": 5, "refine": True, "label": "x", "chunk_size": 3}
        assert solver_case(solver, *as_overrides("solver", settings))
    assert cases("solver=bound_admm", "solver.relaxation=lowrank", "solver.tolerance=1e-3", "solver.time_limit=1")
    problems = cases(f"problem={','.join(options['problem'])}", "problem.max_power=2", "problem.snr_target=3")
    assert [case.kind for case in problems] == options["problem"] and cases("problem.noise_power=1")
    run = "name=x samples=4 seed=1 chunk_size=2 reference=sea_admm tracking=false solver_samples.sea_admm=3"
    assert cases(*run.split())[0].samples == 3
    np.save("h.npy", np.ones((2, 4)))
    file = {"path": "h.npy", "axes": "user,ap*antenna", "aps": 2, "conjugate": True}
    for noise in ("noise_power", "noise_power_dbm"):
        assert cases("network=file", *as_overrides("network", file | {noise: 1}))[0].shape == [2, 2, 2]
    assert set(options["experiment"]) <= {path.stem for path in (WORKFLOW / "conf/experiment").iterdir()}


@pytest.mark.slow
@each("case_counts")
def test_overrides_give_as_many_cases(name, released, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", np.full((2, 4), 1j))
    np.savez("h.npz", h=np.full((2, 4), 1j), R=np.ones((2, 4)))
    own = """
    import numpy as np

    def draw(rng, scale):
        return np.full((2, 2, 2), scale * 1j)

    def beamform(problem, rng, exponent):
        return problem.h[0]

    def measure(problem, solution, scale):
        return scale
    """
    write("own.py", own)
    write("conf/network/own.yaml", "{function: 'own.py:draw', noise_power: 1, scale: 1, depends_on: [h.npy]}")
    keys = "label: Own, exponent: 1, depends_on: [h.npy], refine: true, chunk_size: 5"
    write("conf/solver/own.yaml", f"{{function: 'own.py:beamform', {keys}}}")
    assert len(plan(f"experiment=single {name}").cases) == released


@each("figure_metrics")
def test_figures_take_their_metrics(name, released):
    assert [FigureSpec.checked({"kind": name, "metric": metric}).metric for metric in released] == released


@each("figure_options")
def test_figures_take_their_options(name, released):
    assert getattr(FigureSpec.checked({"kind": "trend", name: released}), name)


@pytest.mark.filterwarnings("ignore::cfsea.errors.InputWarning")
@each("draws")
def test_a_seed_keeps_its_channels(name, released):
    drop = cfsea.Network(**released["network"]).draw(released["sample"], released["seed"])
    assert drop.h.flat[0] == pytest.approx(complex(*released["first"]), rel=1e-9, abs=0)
    assert checksum(drop.h / np.sqrt(drop.gain)[..., None]) == pytest.approx(released["fading_sum"], rel=1e-7)
    assert np.log(drop.gain).sum() == pytest.approx(released["log_gain_sum"], rel=1e-11)


@each("estimates")
def test_a_seed_keeps_its_estimates(name, released):
    network = cfsea.Network(**released["network"])
    drop = network.draw()
    estimate = cfsea.estimate_channels(drop.h, drop.covariance, network.noise_power, **released["arguments"])
    gain = drop.gain[..., None]
    assert estimate.pilot_index.tolist() == released["pilot_index"]
    assert checksum(drop.covariance / gain[..., None]) == pytest.approx(released["covariance_sum"], rel=1e-7)
    assert checksum(estimate.h / np.sqrt(gain)) == pytest.approx(released["estimate_sum"], rel=1e-7)
    assert checksum(estimate.error_covariance / gain[..., None]) == pytest.approx(released["error_sum"], rel=1e-7)


@each("clusters")
def test_a_seed_keeps_its_groups_and_clusters(name, released):
    gain = cfsea.Network(**released["network"]).draw().gain
    groups = cfsea.group_users(gain, released["group_count"])
    serving = cfsea.strongest_aps(gain, released["ap_count"], groups)
    assert groups.tolist() == released["groups"]
    assert [np.flatnonzero(aps).tolist() for aps in serving] == released["serving"]


@each("statistics")
def test_a_seed_keeps_its_statistics(name, released):
    network = cfsea.Network(**released["network"])
    drop = network.draw()
    statistics = cfsea.local_precoding(drop.covariance, network.noise_power, **released["arguments"])
    gain = drop.gain[:, None]
    assert checksum(statistics.mean / np.sqrt(gain)) == pytest.approx(released["mean_sum"], rel=1e-7)
    assert checksum(statistics.variance / gain) == pytest.approx(released["variance_sum"], rel=1e-7)
