"""What was run, in a few lines."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from cfsea import Network
from pipeline.cache.keys import source_of
from pipeline.config.plan import Plan
from pipeline.config.words import OWN_GAINS, RAYLEIGH

_MOST_VALUES, _LONGEST = 12, 60
_USUAL_PROBLEM = {"budget": "ap", "skip_blocked_users": False, "grouping": "alternate"}
_SIZES = ("aps", "antennas", "users")
_HARDENING = (
    "With statistical knowledge, a sample is one drop, and its rates are the hardening bound: they hold on average "
    "over the fading, for users who know only their mean channel."
)


def _listed(values: Iterable[Any]) -> str:
    texts = list(dict.fromkeys(f"{value:.4g}" if isinstance(value, float) else str(value) for value in values))
    texts = [text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…" for text in texts]
    return ", ".join(texts if len(texts) <= _MOST_VALUES else [*texts[:3], "…", texts[-1]])


def _settings(entries: list[dict[str, Any]], usual: dict[str, Any], hidden: tuple[str, ...]) -> list[str]:
    """Those that are set, and differ from the `usual` somewhere."""
    keys = dict.fromkeys(
        key for entry in entries for key, value in entry.items() if value not in (usual.get(key), None, [])
    )
    return [
        f"{key} = {_listed(entry[key] for entry in entries if entry.get(key) is not None)}"
        for key in keys
        if key not in hidden
    ]


def _measure(plan: Plan, name: str) -> str:
    recipes = [case.metrics[name] for case in plan.cases if name in case.metrics]
    settings = _settings([recipe["settings"] for recipe in recipes], {}, ())
    return ", ".join([f"{name} from {recipes[0]['function']}", *settings])


def describe(plan: Plan) -> dict[str, str]:
    cases, usual = plan.cases, asdict(Network()) | {"conjugate": False}
    users, aps, antennas = (_listed(sorted(case.shape[axis] for case in cases)) for axis in range(3))
    networks = _settings([case.channels["network"] for case in cases], usual, (*_SIZES, "content"))
    knowledge = _settings([case.shown("csi") for case in cases], {"design": "perfect"}, ())
    problems = _settings([case.shown("problem") for case in cases], _USUAL_PROBLEM, ("kind",))
    gains = {"Gains": OWN_GAINS} if any(case.uses_own_gains for case in cases) else {}
    sources = {source_of(case.channels["network"]) for case in cases if case.knowledge == "statistical"}
    fading = {"Fading": RAYLEIGH} if sources - {"drawn"} else {}
    rates = {"Rates": _HARDENING} if sources else {}
    measures = {"Measures": "; ".join(_measure(plan, name) for name in plan.metrics)} if plan.metrics else {}
    seeds = _listed(case.channels["seed"] for case in cases)
    return {
        "Size": f"APs: L = {aps}; antennas per AP: N = {antennas}; users: K = {users}",
        "Channels": "; ".join([f"network = {_listed(case.network for case in cases)}", *networks]),
        "Knowledge": "; ".join(knowledge) or "Perfect",
        **rates,
        **fading,
        "Problem": "; ".join([_listed(case.problem for case in cases), *problems])
        + " (linear and in watts, unless named dB)",
        **gains,
        "Solvers": "; ".join(dict.fromkeys(case.label for case in cases)),
        **measures,
        "Samples": f"{_listed(case.samples for case in cases)} per case, from seed {seeds}",
    }
