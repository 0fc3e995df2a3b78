"""Whether a figure's options fit its cases. That is known only once the whole grid is."""

from cfsea import InputError, checks
from cfsea.errors import unknown
from pipeline.config import words
from pipeline.config.case import Case
from pipeline.config.experiment import CASE_GROUPS
from pipeline.config.figures.spec import DERIVED_KEYS, LOOKS, METRICS, FigureSpec
from pipeline.measures import OWN_KINDS


def names_of(case: Case, key: str) -> list[str]:
    """The names by which an option such as `colors` may call this case's value of a key, the most exact first."""
    value = case.value(key)
    if key == "solver":
        return [value, case.solver, case.own_label, case.label]
    if key == "scheme":
        return [value, case.scheme_label]
    return [str(value), words.value_text(value)]


def _check_looks(spec: FigureSpec, cases: list[Case], overridden: bool, notes: list[str]) -> None:
    names = dict.fromkeys(name for key in spec.curves for case in cases for name in names_of(case, key))
    for option in LOOKS:
        given = getattr(spec, option)
        if isinstance(given, dict):
            for name in [name for name in given if name not in names]:
                if not overridden:
                    raise unknown(f"curve in figures.{option}", name, names)
                notes.append(f"figures.{option} names {name}, which is no curve of {spec.name} in this run.")
        elif given is not None:
            # With other curves than it was written for, a list would put its entries on the wrong ones.
            count = len({case.value(spec.key_of_list(option)) for case in cases})
            if len(given) < count or (option == "labels" and len(given) > count):
                raise InputError(f"figures.{option} has {len(given)} entries, but {spec.name} has {count} curves.")


def _check_overlays(spec: FigureSpec, cases: list[Case], overridden: bool, notes: list[str]) -> None:
    problems = list(dict.fromkeys(case.problem for case in cases))
    for overlay in spec.overlay or ():
        if "problem" not in overlay:
            if spec.metric == "objective" and len({case.kind for case in cases}) > 1:
                raise InputError(
                    f"{spec.name} is drawn for each of {', '.join(problems)}, whose objectives differ. "
                    f"Say which one {overlay['file']} shows, as in overlay: [{{problem: {problems[0]}, file: ...}}]."
                )
        elif overlay["problem"] not in problems:
            if not overridden:
                raise unknown("problem in figures.overlay", overlay["problem"], problems)
            notes.append(f"{overlay['file']} is not drawn, since {spec.name} has no {overlay['problem']} in this run.")


def check_figure(spec: FigureSpec, all_cases: list[Case], valid: list[str], overridden: bool, notes: list[str]) -> None:
    """Check a figure against the run's cases. `valid` has the keys that they can set.

    If the command line has `overridden` the grid, an option for a missing curve is a note and not an error.
    """
    cases = [all_cases[index] for index in spec.cases]
    own = dict.fromkeys(name for case in all_cases for name in case.metrics if spec.kind in OWN_KINDS)
    checks.choice(f"figures.metric for a {spec.kind}", spec.metric, [*METRICS[spec.kind], *own])
    known = [*DERIVED_KEYS, "seed", *CASE_GROUPS, *valid, "csi.design", "network.users", "network.antennas"]
    for option, key in (("x", spec.x), *(("curves", key) for key in spec.curves)):
        if key is not None:
            checks.choice(f"figures.{option}", key, list(dict.fromkeys(known)))
            if all(case.value(key) is None for case in cases) and key.endswith(("_db", "_dbm")):
                raise InputError(f"figures.{option} is {key}, which no case of {spec.name} sets.")
    kinds = {case.kind for case in cases}
    if "problem" in (spec.x, *spec.curves) and spec.metric == "objective" and len(kinds) > 1 and spec.kind != "paired":
        raise InputError(f"{spec.name} would put the objectives of different problems on one axis. Choose a metric.")
    _check_looks(spec, cases, overridden, notes)
    _check_overlays(spec, cases, overridden, notes)
