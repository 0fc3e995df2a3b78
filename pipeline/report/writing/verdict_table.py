"""A verdict's table, and the whole verdict as plain text and as Markdown."""

import math
import re

import numpy as np
import pandas as pd

from pipeline.config import words
from pipeline.report import formats
from pipeline.report.formats import span
from pipeline.report.judging.ranking import Finding
from pipeline.report.judging.verdict import Verdict
from pipeline.report.paired_test import Result
from pipeline.report.results import MOSTLY_SOLVED

_LEAD_DECIMALS = 3  # a tie reaches to 0.004 dB
_MOST_LISTED_VALUES = 6


def _is_partial(finding: Finding) -> bool:
    """Whether the two sides have too few solved samples in common for their mean to stand for all."""
    return finding.test.common < MOSTLY_SOLVED * finding.test.samples


def _agree(findings: list[Finding]) -> bool:
    """Whether one row can stand for these findings. It must not hide a setting with many unsolved samples."""
    return len({(each.result, each.test.unit) for each in findings}) == 1 and not any(map(_is_partial, findings))


def _setting(findings: list[Finding]) -> str:
    """The cell that names the settings of one row."""
    if len(findings) == 1:
        return findings[0].setting.name
    values = [pair for finding in findings for pair in finding.setting.values]
    keys = {key for key, _ in values}
    are_numbers = all(type(value) in (int, float) for _, value in values)
    if len(keys) == 1 and are_numbers and len(values) == len(findings) <= _MOST_LISTED_VALUES:
        return words.setting(keys.pop(), ", ".join(f"{value:g}" for _, value in values))
    return f"all {len(findings)} settings"


def _lead(findings: list[Finding], form: str) -> str:
    if len(findings) > 1:
        leads = sorted(finding.test.lead.value for finding in findings)
        return span([formats.formatted(lead, form, "+") for lead in leads])
    return formats.with_limits(findings[0].test.lead, form, "+")


def _speed(ratios: list[float]) -> str:
    """A cell such as "2.1 to 3.4× slower", from the ratios of the rival's runtime to the leader's."""
    if not all(0 < ratio < math.inf for ratio in ratios):
        return "-"
    ends = [min(ratios), max(ratios)]
    sizes = [f"{float(f'{max(ratio, 1 / ratio):.2g}'):,g}" for ratio in ends]
    if set(sizes) == {"1"}:
        return "as fast"
    if ends[0] >= 1 or sizes[0] == "1":
        return f"{span(sizes)}× faster"
    if ends[1] < 1 or sizes[1] == "1":
        return f"{span(sizes[::-1])}× slower"
    return f"{sizes[0]}× slower to {sizes[1]}× faster"


def _result(findings: list[Finding], misses_targets: bool) -> str:
    result = findings[0].result
    if result is Result.AHEAD and misses_targets:
        return "misses targets"
    return f"{result} in each" if result is Result.TOO_FEW and len(findings) > 1 else str(result)


def _row(findings: list[Finding], misses_targets: bool, lead_form: str, has_one_unit: bool) -> dict[str, str]:
    tests = [finding.test for finding in findings]
    wins, ties, losses = np.sum([(test.all_wins, test.ties, test.all_losses) for test in tests], axis=0)
    solved = np.sum([test.solved for test in tests], axis=0)
    shares = solved / sum(test.samples for test in tests)
    lead = _lead(findings, lead_form)
    if not has_one_unit and lead != "-":
        lead += f" {tests[0].unit}"
    return {
        "Setting": _setting(findings),
        "Result": _result(findings, misses_targets),
        formats.with_unit("Lead", tests[0].unit if has_one_unit else ""): formats.bracketed(
            lead, _is_partial(findings[0])
        ),
        "Won/tied/lost": f"{wins}/{ties}/{losses}",
        "Solved": " vs ".join(map(formats.percent, shares)),
        "Solver speed": formats.bracketed(_speed([test.runtime_ratio for test in tests]), _is_partial(findings[0])),
    }


def table(verdict: Verdict, merged: bool = False) -> pd.DataFrame:
    """A row for each rival and setting, seen from the leader's side. `merged` gives rows that agree as one."""
    tests = [finding.test for _, findings in verdict.findings for finding in findings]
    lead_form = formats.column_format([test.lead for test in tests], _LEAD_DECIMALS)
    has_one_unit = len({test.unit for test in tests}) == 1
    rows = []
    for rival, findings in verdict.findings:
        parts = [findings] if merged and _agree(findings) else [[finding] for finding in findings]
        for part in parts:
            cells = _row(part, verdict.misses_targets, lead_form, has_one_unit)
            rows.append({f"{verdict.leader} against": rival} | cells)
    frame = pd.DataFrame(rows)
    return frame.drop(columns="Setting") if rows and not any(row["Setting"] for row in rows) else frame


def lines_below(verdict: Verdict) -> list[str]:
    """The key to the table's brackets and to its "too few", if it has any, and the verdict's remarks."""
    findings = [finding for _, findings in verdict.findings for finding in findings]
    keys = []
    if any(_is_partial(finding) and finding.test.common for finding in findings):
        keys.append(
            "A sample that one side alone solved is its win. In parentheses: from the few samples that both solved."
        )
    if any(finding.result is Result.TOO_FEW for finding in findings):
        keys.append("Too few: so few wins in one setting may be luck. Raise samples.")
    return [*keys, *verdict.remarks]


def as_text(title: str, verdict: Verdict) -> str:
    """The verdict for a terminal."""
    lines = []
    if verdict.findings:
        frame = table(verdict, merged=True)
        columns = [[name, *frame[name]] for name in frame]
        padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
        lines = ["  ".join(cells).rstrip() for cells in zip(*padded, strict=True)]
    return "\n".join([f"{title}: {verdict.headline}", *(f"  {line}" for line in [*lines, *lines_below(verdict)])])


def _literal(text: str) -> str:
    """Keep text from being read as Markdown or HTML. Every renderer knows numeric entities."""
    return re.sub(r"[\\`*_\[\]<>|&~$#\n]", lambda match: f"&#{ord(match[0])};", text)


def as_markdown(title: str, verdict: Verdict, merged: bool) -> str:
    """The verdict for MLflow's page. `merged` gives rows that agree as one."""
    parts = [f"**{_literal(title)}: {_literal(verdict.headline)}**"]
    if verdict.findings:
        frame = table(verdict, merged)
        rows = [list(frame), ["---"] * frame.shape[1], *frame.to_numpy().tolist()]
        parts.append("\n".join(f"| {' | '.join(map(_literal, row))} |" for row in rows))
    parts.append("\n".join(f"- {_literal(line)}" for line in lines_below(verdict)))
    return "\n\n".join(filter(None, parts))
