"""A verdict's table, and the whole verdict as plain text and as Markdown."""

import math
import re

import numpy as np
import pandas as pd

from pipeline.config import words
from pipeline.report.judging.paired_test import Result
from pipeline.report.judging.ranking import Finding
from pipeline.report.judging.verdict import Verdict
from pipeline.report.results import MOSTLY_SOLVED
from pipeline.report.writing import numbers

_LEAD_DECIMALS = 3  # a tie reaches to 0.004 dB
_MOST_LISTED_VALUES = 6


def _is_partial(finding: Finding) -> bool:
    return finding.test.common < MOSTLY_SOLVED * finding.test.samples


def _agree(findings: list[Finding]) -> bool:
    """Whether one row can stand for these. It would hide in which setting many samples are unsolved."""
    return len({(each.result, each.test.unit) for each in findings}) == 1 and not any(map(_is_partial, findings))


def _setting(findings: list[Finding]) -> str:
    if len(findings) == 1:
        return findings[0].setting.name
    values = [pair for finding in findings for pair in finding.setting.values]
    keys = {key for key, _ in values}
    are_numbers = all(type(value) in (int, float) for _, value in values)
    if len(keys) == 1 and are_numbers and len(values) == len(findings) <= _MOST_LISTED_VALUES:
        return words.setting(keys.pop(), ", ".join(f"{value:g}" for _, value in values))
    return f"all {len(findings)} settings"


def _span(texts: list[str]) -> str:
    """The first and the last of these texts, unless they are the same."""
    return " to ".join(dict.fromkeys([texts[0], texts[-1]]))


def _lead(findings: list[Finding], form: str) -> str:
    if len(findings) > 1:
        leads = sorted(finding.test.lead.value for finding in findings)
        return _span([numbers.formatted(lead, form, "+") for lead in leads])
    return numbers.with_limits(findings[0].test.lead, form, "+")


def _speed(ratios: list[float]) -> str:
    """Such as "2.1 to 3.4× slower", from the ratios of the rival's runtime to the leader's."""
    if not all(0 < ratio < math.inf for ratio in ratios):
        return "-"
    ends = [min(ratios), max(ratios)]
    sizes = [f"{float(f'{max(ratio, 1 / ratio):.2g}'):,g}" for ratio in ends]
    if ends[0] >= 1:
        return f"{_span(sizes)}× faster"
    return f"{_span(sizes[::-1])}× slower" if ends[1] < 1 else f"{sizes[0]}× slower to {sizes[1]}× faster"


def _result(findings: list[Finding], misses_targets: bool) -> str:
    result = findings[0].result
    if result is Result.AHEAD and misses_targets:
        return "misses targets"
    return f"{result} in each" if result is Result.TOO_FEW and len(findings) > 1 else str(result)


def _row(findings: list[Finding], misses_targets: bool, lead_form: str, has_one_unit: bool) -> dict[str, str]:
    tests = [finding.test for finding in findings]
    wins, ties, losses, common, only_ours, only_theirs, samples = np.sum(
        [(t.all_wins, t.ties, t.all_losses, t.common, t.only_solved, t.only_rival_solved, t.samples) for t in tests],
        axis=0,
    )
    lead = _lead(findings, lead_form)
    lead += "" if has_one_unit or lead == "-" else f" {tests[0].unit}"
    shares = [numbers.percent((common + only) / samples) for only in (only_ours, only_theirs)]
    return {
        "Setting": _setting(findings),
        "Result": _result(findings, misses_targets),
        f"Lead ({tests[0].unit})" if has_one_unit else "Lead": numbers.bracketed(lead, _is_partial(findings[0])),
        "Won/tied/lost": f"{wins}/{ties}/{losses}",
        "Solved": " vs ".join(shares),
        "Speed": numbers.bracketed(_speed([test.runtime_ratio for test in tests]), _is_partial(findings[0])),
    }


def table(verdict: Verdict, merged: bool = False) -> pd.DataFrame:
    """A row for each rival and setting, seen from the leader's side. `merged` gives rows that agree as one."""
    tests = [finding.test for _, findings in verdict.findings for finding in findings]
    lead_form = numbers.column_format([test.lead for test in tests], _LEAD_DECIMALS)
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
    """The key to the table's brackets, if it has any, and the verdict's remarks."""
    findings = [finding for _, findings in verdict.findings for finding in findings]
    if not any(_is_partial(finding) and finding.test.common for finding in findings):
        return verdict.remarks
    key = "A sample that one side alone solved is its win. In parentheses: from the few samples that both solved."
    return [key, *verdict.remarks]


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
    parts = [f"**{_literal(title)}: {_literal(verdict.headline)}**"]
    if verdict.findings:
        frame = table(verdict, merged)
        rows = [list(frame), ["---"] * frame.shape[1], *frame.to_numpy().tolist()]
        parts.append("\n".join(f"| {' | '.join(map(_literal, row))} |" for row in rows))
    parts.append("\n".join(f"- {_literal(line)}" for line in lines_below(verdict)))
    return "\n\n".join(filter(None, parts))
