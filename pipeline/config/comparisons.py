"""Whether `compare` and `reference` fit the cases."""

from cfsea import InputError
from cfsea.errors import unknown
from pipeline.config.experiment import CASE_GROUPS, is_axis
from pipeline.config.plan import Case, has_pairs
from pipeline.config.reading.grid import is_among
from pipeline.config.reading.overrides import Overrides


def check_compared_keys(cases: list[Case], given: Overrides, valid: dict[str, None], notes: list[str]) -> None:
    """`given` has the overrides. One that takes away what an experiment compares is no error."""
    for key in dict.fromkeys(case.compare for case in cases if case.compare != "solver"):
        if not is_among(key, valid):
            raise unknown("key in compare", key, ["seed", *CASE_GROUPS, *valid])
        if has_pairs([case for case in cases if case.compare == key]):
            continue
        if "compare" in given or not any(map(is_axis, given)):
            swept = ", ".join(dict.fromkeys(name for case in cases for name in case.swept_keys)) or "nothing"
            raise InputError(
                f"compare is {key}, but no two cases of one objective differ in it alone. This run sweeps {swept}."
            )
        notes.append(f"compare is {key}, which this run does not sweep, so nothing is compared.")


def check_references(cases: list[Case], given: Overrides, solvers: list[str], notes: list[str]) -> None:
    named = {(case.compare, repr(case.reference)): case for case in cases if case.reference is not None}
    for key, reference in ((case.compare, case.reference) for case in named.values()):
        if any(case.has(key, reference) for case in cases):
            continue
        replaced = bool({key, "solver.method", "compare"} & given.keys()) and "reference" not in given
        if not replaced or (key == "solver" and reference not in solvers and "compare" not in given):
            values = dict.fromkeys(case.solver if key == "solver" else str(case.value(key)) for case in cases)
            raise unknown("reference", reference, values)
        chosen = "solvers" if key == "solver" else f"values of {key}"
        notes.append(f"The reference {reference} is not among the chosen {chosen}, so another serves.")
