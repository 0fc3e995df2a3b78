"""The verdict's one or two sentences."""

from cfsea.solution import OPTIMAL_GAP
from pipeline.report.formats import listed
from pipeline.report.judging.ranking import Ranking
from pipeline.report.paired_test import Result

_NOT_AHEAD = {Result.BEHIND, Result.TRADE_OFF, Result.MIXED}
_OPEN = {Result.UNCLEAR, Result.TOO_FEW}


def _beats(ranking: Ranking, name: str, rival: str) -> bool:
    """Whether a method is ahead of its rival in some setting, and no setting speaks against it."""
    found = ranking.results(name, [rival])
    return Result.AHEAD in found and not found & _NOT_AHEAD


def _leads_in_measure(ranking: Ranking, name: str, rival: str) -> bool:
    """Whether a method is ahead in some setting on the samples that both solved."""
    return any(finding.on_common_samples is Result.AHEAD for finding in ranking.between(name, rival))


def _best(ranking: Ranking, leader: str, rivals: list[str]) -> str:
    """The headline of a leader that beats every rival, in the measure or by solving more samples."""
    hedge = ", where a difference was shown" if ranking.results(leader, rivals) & _OPEN else ""
    by_solving = [rival for rival in rivals if not _leads_in_measure(ranking, leader, rival)]
    if by_solving == rivals:
        return f"{leader} is best, since it solves more samples than {listed(rivals)}."
    if by_solving:
        by_measure = listed([rival for rival in rivals if rival not in by_solving])
        more = f"solves more samples than {listed(by_solving)}"
        return f"{leader} is best: it leads {by_measure} in {ranking.measure.label}, and {more}."
    if all(ranking.extra_solved(leader, rival) > 0 for rival in rivals):
        return f"{leader} is best in {ranking.measure.label}{hedge}, and solves the most samples."
    return f"{leader} is best in {ranking.measure.label}{hedge}."


def _ahead(ranking: Ranking, leader: str, beaten: list[str]) -> str:
    """A sentence on all methods that beat everyone whom the leader beats."""
    front = [name for name in ranking.names if all(_beats(ranking, name, rival) for rival in beaten)]
    front.sort(key=lambda name: name != leader)
    is_in_measure = all(_leads_in_measure(ranking, name, rival) for name in front for rival in beaten)
    measure = f" in {ranking.measure.label}" if is_in_measure else ""
    return f"{listed(front)} {'is' if len(front) == 1 else 'are'} ahead of {listed(beaten)}{measure}."


def _trade_off(ranking: Ranking, leader: str, rival: str) -> str:
    """The headline if one side solves more samples, and the other is ahead on those that both solve."""
    test = next(finding.test for finding in ranking.between(leader, rival) if finding.result is Result.TRADE_OFF)
    thorough, better = (leader, rival) if test.only_solved > test.only_rival_solved else (rival, leader)
    nobody = "Neither" if len(ranking.names) == 2 else "None"
    measure = ranking.measure.label
    return f"{nobody} is best: {thorough} solves more samples, but {better} leads in {measure} where both solve."


def _undecided(ranking: Ranking, leader: str, rivals: list[str]) -> str:
    """A sentence on the rivals that the leader was not shown to beat, and does not tie with."""
    if Result.TOO_FEW not in ranking.results(leader, rivals):
        return f"{leader} was not shown to differ from {listed(rivals)}"
    if fewer := [rival for rival in rivals if ranking.extra_solved(leader, rival) > 0]:
        return f"{leader} solves more samples than {listed(fewer)}, but too few more to be called best"
    tests = [finding.test for rival in rivals for finding in ranking.between(leader, rival)]
    ties = sum(test.ties for test in tests)
    common = sum(test.common for test in tests)
    if len(rivals) == 1 and common / 2 < ties < common:
        return (
            f"{leader} and {rivals[0]} tie on {ties:,} of {common:,} samples, and the rest are too few to name the best"
        )
    return "There are too few samples to say which is best"


def headline(ranking: Ranking, leader: str) -> tuple[str, bool]:
    """The headline, and whether it calls the leader best."""
    measure = ranking.measure.label
    rivals = ranking.rivals(leader)
    if not rivals:
        return "No sample was solved, so nothing is compared.", False
    beaten = [rival for rival in rivals if _beats(ranking, leader, rival)]
    if beaten == rivals:
        return _best(ranking, leader, rivals), True
    if traded := [rival for rival in rivals if Result.TRADE_OFF in ranking.results(leader, [rival])]:
        return _trade_off(ranking, leader, traded[0]), False

    level = [rival for rival in rivals if rival not in beaten]
    found = ranking.results(leader, level)
    if found == {Result.TIE}:
        place = " for the lead" if beaten else ""
        return f"{listed([leader, *level])} tie{place} in {measure}, within {OPTIMAL_GAP:.1%}.", False
    rest = "None is best throughout" if found & _NOT_AHEAD else _undecided(ranking, leader, level)
    if beaten:
        return f"{_ahead(ranking, leader, beaten)} {rest}.", False
    return f"{rest} in {measure}.", False
