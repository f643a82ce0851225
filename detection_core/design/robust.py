"""`Robust`: the banded detector with the best exponent in the worst case."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from .._numerics.lockstep import run, together
from .._support.checks import BANDWIDTH
from ..asymptotic.report import assess, warn_of_clash
from ..detectors import BuiltRule, Detector, Rule
from ..noise import Noise
from ..signals import Signal
from ..signals.sets import KnownSignal, Scenario
from .banded import Tuned
from .exchange import design_robust


@dataclass(frozen=True, repr=False)
class Robust(Detector):
    """The banded detector with the best error exponent in the worst case.

    The worst case is taken over the members of an `AnyOf`, and over the levels that the noise's
    `uncertainty_db` allows. The coefficients and the threshold are designed together, afresh for each call,
    and the symbol may go negative. With one signal and a known level this is `Tuned(m, nonnegative=False)`.

    It holds only within the ranges that it was given. The SNR is the weakest that matters: no stronger signal
    has a lower exponent, and a `Design` warns if one would do worse on its finite record. If no detector of
    m lags can separate the cases, a `DesignWarning` names them, the exponent is 0, and the coefficients are
    those of the energy detector. `Problem.worst_case` gives the cases that bind or clash.

    Parameters
    ----------
    m : int
        The number of lags, from 0 to 64. The paper calls it the bandwidth.

    Examples
    --------
    >>> from detection_core import AnyOf, GaussMarkov, Noise, Robust, error_exponents
    >>> signals, noise = AnyOf.between(GaussMarkov(0.5), GaussMarkov(0.95)), Noise(uncertainty_db=0.5)
    >>> best = error_exponents(signals, -10, Robust(4), noise=noise, worst_case=True)
    >>> print(f"{best.exponent:.3e}", (best.coefficients / best.coefficients.max()).round(3))
    3.021e-04 [0.054 1.    0.457 0.21  0.098]
    """

    m: int

    def __post_init__(self) -> None:
        self._set(m=BANDWIDTH.count(self.m))

    def _rule(self, signal: Signal, snr: float) -> Rule:
        return Tuned(self.m, nonnegative=False)._rule(signal, snr)

    def _given(self, signals: Sequence[KnownSignal], noise: Noise) -> Detector:
        if noise.uncertainty_db or not all(isinstance(each, Signal) for each in signals):
            return self
        return Tuned(self.m, nonnegative=False)

    def _rule_for(self, signals: KnownSignal, snr: float, noise: Noise) -> Rule:
        if (same := self._given([signals], noise)) is not self:
            return same._rule_for(signals, snr, noise)
        (built,) = self._build([(signals, snr)], noise)
        built.warn_unless_converged()
        return built.rule

    def _warn(self, scenario: Scenario, noise: Noise) -> None:
        if self._given([scenario[0]], noise) is self:
            warn_of_clash(assess((scenario,), self, noise, bool(noise.uncertainty_db)), stacklevel=4)

    def _build(self, scenarios: Sequence[Scenario], noise: Noise) -> list[BuiltRule]:
        if (same := self._given([signals for signals, _ in scenarios], noise)) is not self:
            return same._build(scenarios, noise)
        noise._check_signals([signals for signals, _ in scenarios])
        return _designs(tuple(scenarios), Noise(noise._colour, 1.0, noise.uncertainty_db), self.m)


@lru_cache(maxsize=256)
def _designs(scenarios: tuple[Scenario, ...], noise: Noise, m: int) -> list[BuiltRule]:
    return run(together(design_robust(*each, noise, m) for each in scenarios))
