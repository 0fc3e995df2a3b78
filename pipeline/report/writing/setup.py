"""What was run, in a few lines."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from cfsea import Network
from pipeline.cache.keys import source_of
from pipeline.config.plan import Plan
from pipeline.config.words import OWN_GAINS, RAYLEIGH

_MOST_VALUES = 12
_LONGEST = 60
_USUAL_PROBLEM = {"budget": "ap", "skip_blocked_users": False, "grouping": "alternate"}
_SIZES = ("aps", "antennas", "users")
_HARDENING = (
    "With statistical knowledge, a sample is one drop, and its rates are the hardening bound: they hold on average "
    "over the fading, for users who know only their mean channel."
)


def _listed(values: Iterable[Any]) -> str:
    """The distinct values, with long ones and long lists cut short."""
    texts = list(dict.fromkeys(f"{value:.4g}" if isinstance(value, float) else str(value) for value in values))
    texts = [text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…" for text in texts]
    return ", ".join(texts if len(texts) <= _MOST_VALUES else [*texts[:3], "…", texts[-1]])


def _settings(entries: list[dict[str, Any]], usual: dict[str, Any], hidden: tuple[str, ...] = ()) -> list[str]:
    """Texts such as "key = 1, 2" for the keys that are set, and differ from the `usual` somewhere."""
    keys = dict.fromkeys(
        key for entry in entries for key, value in entry.items() if value not in (usual.get(key), None, [])
    )
    return [
        f"{key} = {_listed(entry[key] for entry in entries if entry.get(key) is not None)}"
        for key in keys
        if key not in hidden
    ]


def _measure(plan: Plan, name: str) -> str:
    """A user's own measure with its function and its settings."""
    recipes = [case.metrics[name] for case in plan.cases if name in case.metrics]
    settings = _settings([recipe["settings"] for recipe in recipes], {})
    return ", ".join([f"{name} from {recipes[0]['function']}", *settings])


def _schemes(plan: Plan) -> list[str]:
    """Each scheme with what it runs and its settings."""
    recipes = defaultdict(list)
    for case in plan.cases:
        if case.scheme_key:
            recipe = dict(case.recipe["scheme"])
            settings = recipe.pop("settings", {})
            recipes[case.renamed["scheme"]].append(recipe | settings)
    return [f"{label} ({', '.join(_settings(some, {}))})" for label, some in recipes.items()]


def describe(plan: Plan) -> dict[str, str]:
    """The lines of the report's section "Set-up", by their headings."""
    cases = plan.cases
    users, aps, antennas = (_listed(sorted(case.shape[axis] for case in cases)) for axis in range(3))
    usual_network = asdict(Network()) | {"conjugate": False}
    networks = _settings([case.channels["network"] for case in cases], usual_network, hidden=(*_SIZES, "content"))
    knowledge = _settings([case.shown("csi") for case in cases], {"design": "perfect"})
    problems = _settings([case.shown("problem") for case in cases], _USUAL_PROBLEM, hidden=("kind",))
    problem = "; ".join([_listed(case.problem for case in cases), *problems])
    statistics_sources = {source_of(case.channels["network"]) for case in cases if case.knowledge == "statistical"}
    seeds = _listed(case.channels["seed"] for case in cases)
    lines = {
        "Size": f"APs: L = {aps}; antennas per AP: N = {antennas}; users: K = {users}",
        "Channels": "; ".join([f"network = {_listed(case.network for case in cases)}", *networks]),
        "Knowledge": "; ".join(knowledge) or "Perfect",
        "Rates": _HARDENING if statistics_sources else "",
        "Fading": RAYLEIGH if statistics_sources - {"drawn"} else "",
        "Problem": f"{problem} (linear and in watts, unless named dB)",
        "Gains": OWN_GAINS if any(case.uses_own_gains for case in cases) else "",
        "Schemes": "; ".join(_schemes(plan)),
        "Solvers": "; ".join(dict.fromkeys(case.label for case in cases)),
        "Measures": "; ".join(_measure(plan, name) for name in plan.metrics),
        "Samples": f"{_listed(case.samples for case in cases)} per case, from seed {seeds}",
    }
    return {heading: text for heading, text in lines.items() if text}
