"""Semidefinite relaxation with Gaussian randomisation. It gets our fastest relaxation.

With interference, each draw gets power control, after Karipidis, Sidiropoulos and Luo.
"""

from dataclasses import dataclass

import numpy as np

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.numerics.seeds import gaussian
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.common.outcome import Outcome, Stage, limit_after, to_outcome
from cfsea.solvers.general import relaxation as general_relaxation
from cfsea.solvers.general.form import GeneralForm
from cfsea.solvers.general.solver import final_limit, round_relaxation
from cfsea.solvers.single_group import relaxation
from cfsea.solvers.single_group.form import NO_SIGNAL, SingleGroupForm

_TOLERANCE = 2e-4  # of the relaxation
_CLOSED = 1 + 3 * _TOLERANCE  # times the bound: a value that no draw can beat by much
# Draws are scored in batches that stay in the processor's cache.
_DRAWS_AT_ONCE = 250
_ENTRIES_AT_ONCE = 2**17


@dataclass(frozen=True)
class Settings:
    """The settings of `sdr_randomization`."""

    candidates: int = 1000

    def __post_init__(self) -> None:
        checks.integer("candidates", self.candidates, 1)


def _values(form: SingleGroupForm, candidates: Complex) -> Real:
    margins = (np.abs(candidates @ form.u.conj().T) / form.b).min(axis=1)
    return form.block_powers(candidates).max(axis=1) / np.maximum(margins, 1e-100) ** 2


def _at_full_power(form: SingleGroupForm, candidates: Complex) -> Complex:
    lengths = np.sqrt(np.maximum(form.block_powers(candidates), 1e-200))
    return candidates / np.repeat(lengths, candidates.shape[1] // form.blocks, axis=1)


def run(form: SingleGroupForm, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Keep the best of the top eigenvector and draws from CN(0, W), each as drawn and with every AP at full power."""
    relaxed, certificate = relaxation.relax(form, _TOLERANCE, clock)
    best, best_value = relaxed.rounded(form, repair=relaxed.rank == 1)
    left = int(settings.candidates)
    while left and best_value > certificate.bound * _CLOSED and not clock.expired():
        candidates = gaussian(rng, min(left, _DRAWS_AT_ONCE), len(relaxed.factor)) @ relaxed.factor
        left -= len(candidates)
        if form.blocks > 1:
            candidates = np.vstack([candidates, _at_full_power(form, candidates)])
        values = _values(form, candidates)
        if values.min() < best_value:
            best = candidates[values.argmin()]
            best_value = float(values.min())
    if best_value > NO_SIGNAL * certificate.bound:
        best, best_value = relaxed.rounded(form, repair=True)
    stages = [Stage(relaxed.log, relaxed.rank, best_value)]
    return to_outcome(form, best, certificate, stages, limit_after(clock, relaxed.limit))


def run_general(form: GeneralForm, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Keep the best of the top eigenvectors and draws from each CN(0, W_g), all with their best powers."""
    relaxed, certificate = general_relaxation.relax(form, _TOLERANCE, clock)
    incumbent, _ = round_relaxation(form, relaxed)
    left = int(settings.candidates)
    batch = max(1, _ENTRIES_AT_ONCE // (form.groups * sum(form.h.shape)))
    while left and not incumbent.value <= certificate.bound * _CLOSED and not clock.expired():
        incumbent.offer_directions(relaxed.draw(min(left, batch), rng))
        left -= min(left, batch)
    stages = [Stage(relaxed.log, relaxed.rank, incumbent.value)]
    return to_outcome(form, incumbent.v, certificate, stages, final_limit(certificate, clock, relaxed.limit))
