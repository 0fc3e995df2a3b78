"""What a swept key and its values are called in a figure."""

from typing import Any

from pipeline.config import words
from pipeline.config.case import Case, is_optional
from pipeline.report.figures.style import literal, plain

_LONGEST_VALUE = 30  # letters, so that a path leaves room for the rest of a title

# The symbol in a title or a legend, its unit there, and the label on an axis.
_PARAMETERS = {
    "network.users": ("$K$", "", "Number of users $K$"),
    "network.aps": ("$L$", "", "Number of APs $L$"),
    "network.antennas": ("$N$", "", "Antennas per AP $N$"),
    "total_antennas": ("$LN$", "", "Total number of antennas $LN$"),
    "group_size": ("$K/G$", "", "Users per group"),
    "problem.groups": ("$G$", "", "Number of groups $G$"),
    "problem.snr_target": (r"$\gamma$", "", r"SINR target $\gamma$ (linear)"),
    "problem.snr_target_db": (r"$\gamma$", " dB", r"SINR target $\gamma$ (dB)"),
    "problem.max_power": ("$P$", " W", "{budget} (W)"),
    "problem.max_power_dbm": ("$P$", " dBm", "{budget} (dBm)"),
    "csi.pilots": ("pilots", "", "Number of pilots"),
}
_BUDGETS = {"ap": "Power budget per AP", "antenna": "Power budget per antenna", "total": "Total power budget"}


def axis_label(key: str, cases: list[Case]) -> str:
    """The label of an axis along which a key is swept."""
    if key in _PARAMETERS:
        _, _, label = _PARAMETERS[key]
        budgets = {case.recipe["problem"].get("budget", "ap") for case in cases}
        label = label.replace("{budget}", _BUDGETS[budgets.pop()] if len(budgets) == 1 else "Power budget")
        return label if any(case.interference for case in cases) else label.replace("SINR", "SNR")
    if key == "csi.design" and all(case.design == case.knowledge for case in cases):
        return words.heading("csi")
    return literal(words.heading(key))


def value_text(value: Any) -> str:
    """A key's value, as on a tick. Of a long one, only the end is kept."""
    text = words.value_text(value).replace("-", "−") if isinstance(value, float) else str(value)
    return literal(text if len(text) <= _LONGEST_VALUE else "…" + text[1 - _LONGEST_VALUE :])


def setting_text(key: str, value: Any) -> str:
    """A key with its value, such as "$K$ = 10", for a panel's title or a legend."""
    if key in ("network", "problem", "scheme"):
        return value_text(value)
    if key not in _PARAMETERS:
        is_long = len(str(value)) > _LONGEST_VALUE
        return literal(words.setting(key, plain(value_text(value)) if is_long else value))
    symbol, unit, _ = _PARAMETERS[key]
    return f"no {symbol}" if value is None else f"{symbol} = {value_text(value)}{unit}"


def varying(cases: list[Case]) -> list[str]:
    """The keys in which these cases' scenarios differ."""
    found = []
    for key in dict.fromkeys(key for case in cases for key in case.varied):
        values = {case.value(key) for case in cases}
        if is_optional(key):
            values.discard(None)
        if len(values) > 1:
            found.append(key)
    return found


def scenario_texts(case: Case, cases: list[Case]) -> list[str]:
    """The settings that tell one case's scenario from those of the others."""
    keys = [key for key in varying(cases) if key in case.varied]
    return [literal(case.renamed[key]) if key == "scheme" else setting_text(key, case.value(key)) for key in keys]


def scenario_notes(case: Case, cases: list[Case]) -> list[str]:
    """A note for the caption of a figure that shows one scenario of several."""
    texts = scenario_texts(case, cases)
    return [f"Only for {plain(', '.join(texts))}."] if texts else []
