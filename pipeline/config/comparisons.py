"""Whether `compare` and `reference` fit the cases."""

from cfsea import InputError
from cfsea.errors import unknown
from pipeline.config.case import Case, has_pairs
from pipeline.config.experiment import CASE_GROUPS, is_axis
from pipeline.config.reading.grid import is_among
from pipeline.config.reading.overrides import Overrides


def check_compared_keys(cases: list[Case], typed: Overrides, valid: dict[str, None], notes: list[str]) -> None:
    """Refuse a `compare` that pairs no cases. If the `typed` overrides took away an experiment's sweep, note it."""
    for key in dict.fromkeys(case.compare for case in cases if case.compare != "solver"):
        if not is_among(key, valid):
            raise unknown("key in compare", key, ["seed", *CASE_GROUPS, *valid])
        if has_pairs([case for case in cases if case.compare == key]):
            continue
        if "compare" in typed or not any(map(is_axis, typed)):
            swept = ", ".join(dict.fromkeys(name for case in cases for name in case.swept_keys)) or "nothing"
            raise InputError(
                f"compare is {key}, but no two cases of one objective differ in it alone. This run sweeps {swept}."
            )
        notes.append(f"compare is {key}, which this run does not sweep, so nothing is compared.")


def check_references(cases: list[Case], typed: Overrides, solvers: list[str], notes: list[str]) -> None:
    """Refuse a `reference` that no case has. If the `typed` overrides replaced an experiment's own, only note it."""
    distinct = {(case.compare, repr(case.reference)): case for case in cases}
    for case in distinct.values():
        key = case.compare
        reference = case.reference
        if reference is None or any(other.has(key, reference) for other in cases):
            continue
        was_replaced = "reference" not in typed and any(name in typed for name in (key, "solver.method", "compare"))
        is_misspelt = key == "solver" and reference not in solvers and "compare" not in typed
        if is_misspelt or not was_replaced:
            values = dict.fromkeys(other.solver if key == "solver" else str(other.value(key)) for other in cases)
            raise unknown("reference", reference, values)
        chosen = "solvers" if key == "solver" else f"values of {key}"
        notes.append(f"The reference {reference} is not among the chosen {chosen}, so another serves.")
