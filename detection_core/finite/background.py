"""The noise behind a detector's filter, with all that is not known of it, and the worst that it can do.

Its level is for the caller to search. Ripple is bounded by a form with a `negative` part, and the error of a
fit by a margin on the threshold. docs/finite-records.md derives both.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from .._numerics.lockstep import Task
from .._support.checks import Floats, Integers, Samples
from ..asymptotic.rules import Rule, threshold_rate
from ..noise import Noise, _whitener, whiten_signal
from ..signals import WHITE, Signal
from ..signals.base import mesh_for
from ..signals.derived import Excess
from .contour import Tail
from .forms import QuadraticForm, either_sign
from .tails import Threshold, tail
from .toeplitz import Effort

# A fit's error is allowed this many standard deviations, either way. That would fail in 2 % of fits if the
# model's order were known, which leaves 3 % for what the choice of an order adds.
_DEVIATIONS = 2.33
# A filter that leaves the spectrum closer to flat than this, root mean square, counts as exact.
_FLAT = 1e-3


@dataclass(frozen=True, repr=False)
class _Predicted(Signal):
    """The noise that the filter for `shape` would whiten exactly, which has the same first lags."""

    shape: Signal

    @property
    def iq(self) -> bool:
        return self.shape.iq

    @property
    def _even(self) -> bool:
        return self.shape._even

    def _autoregression(self) -> Samples:
        return _whitener(self.shape)[0]

    def _spectrum(self, omega: Floats) -> Floats:
        return np.abs(np.polyval(self._autoregression()[::-1], np.exp(-1j * omega))) ** -2

    def _autocorrelation(self, lags: Integers) -> Samples:
        raise TypeError("Only the spectrum of this noise is needed.")

    def _singularities(self, snr: float) -> Sequence[complex]:
        # The filter's response has no poles, but a mesh must follow its ripples.
        order = self._autoregression().size
        return (np.linspace(-np.pi, np.pi, order) + 4j / order).tolist()


def filtered_colour(assumed: Noise) -> Signal | None:
    """The colour that the filter for this noise takes out."""
    colour = assumed._colour
    return _Predicted(colour) if colour and _whitener(colour)[1] > _FLAT else colour


@lru_cache(maxsize=32)
def _under(colour: Signal) -> float:
    """A level that lies under this spectrum at every frequency."""
    return float(colour._spectrum(mesh_for([(colour, 1e6)]).omega).min()) / 2


class Background(NamedTuple):
    """Noise of this `colour` and `power`, whose level lies within a factor `spread` of that.

    At each frequency it may also stray by a factor `ripple`. `misfit` bounds the relative error that a fit
    leaves in the spectrum, along any one direction.
    """

    colour: Signal = WHITE
    power: float = 1.0
    spread: float = 1.0
    ripple: float = 1.0
    misfit: float = 0.0

    @staticmethod
    def behind(assumed: Noise, noise: Noise, parts: int) -> "Background":
        """The true `noise` behind the filter for the `assumed` one, with `parts` real numbers in a sample."""
        removed, colour, power = filtered_colour(assumed), WHITE, noise.variance / assumed.variance
        if removed != noise._colour:
            colour, gain = whiten_signal(noise._colour or WHITE, removed)
            power *= gain
        misfit = math.expm1(_DEVIATIONS * math.sqrt(2 / parts / (noise.fitted_samples or math.inf)))
        return Background(colour, power, noise._spread, noise._ripple, misfit)

    def _steady(self, rule: Rule, factor: float, signal: Signal, snr: float) -> tuple[QuadraticForm, float]:
        level = self.power * factor
        if self.colour == WHITE:
            return QuadraticForm(rule, signal, snr / level), level
        terms = ((self.colour, level), (signal, snr)) if snr else ((self.colour, level),)
        excess = Excess(terms, level * _under(self.colour))
        return QuadraticForm(rule, excess, excess.power / excess.floor), excess.floor

    def form(
        self, rule: Rule, factor: float = 1.0, signal: Signal = WHITE, snr: float = 0.0
    ) -> tuple[QuadraticForm, float]:
        """Y as a form over white noise of level 1, and what to multiply that by, at `factor` times the power.

        Of all that the ripple allows, it is the highest Y for noise alone, and the lowest with a signal.
        """
        towards = 1 / self.ripple if snr else self.ripple
        form, level = self._steady(rule, factor * towards, signal, snr)
        if self.ripple == 1 or not either_sign(rule):
            return form, level
        other, its_level = self._steady(rule, factor / towards, signal, snr)
        return QuadraticForm(rule, form.signal, form.snr, (other, its_level / level)), level

    def strays(self, g: Floats, present: bool) -> Floats:
        """Nearly the worst spectrum over the nominal one, given the symbol at even steps of frequency."""
        towards = (-1 if present else 1) * g / (math.sqrt(np.mean(g * g)) or 1)
        return self.ripple ** np.sign(towards) * np.maximum(1 + self.misfit * towards, 0)

    def margin(
        self, form: QuadraticForm, n: int, x: float, side: int, included: bool = True
    ) -> tuple[float, float]:
        """How far a fit's error can move Y towards the tail beyond x, which has that move `included` or not.

        To first order the move is the error's mean, weighted by the noise's symbol as tilted to reach x.
        Also gives how fast the move grows as the threshold goes further into the tail.
        """
        if not self.misfit:
            return 0.0, 0.0
        mesh, values = form.nodes()
        degrees, own = n * form.rule.parts, values
        if side < 0:
            alone = self._steady(form.rule, 1.0, WHITE, 0.0)[0]
            own = alone.symbol_on(mesh) * np.where(values < 0, self.ripple**2, 1)

        def moves(tilt: float) -> tuple[float, float]:
            gains = 1 / (1 - side * tilt * values)
            size = math.sqrt((own * gains) ** 2 @ mesh.weights)
            return side * degrees * float((values * gains) @ mesh.weights), degrees * self.misfit * size

        def short(tilt: float) -> float:
            mean, margin = moves(tilt)
            return side * x - mean - included * margin

        furthest = (side * values).max()
        most = (1 - 1e-12) / furthest if furthest > 0 else 1e12 / (np.abs(values).max() or 1)
        if short(0) <= 0 or short(most) >= 0:
            return moves(0 if short(0) <= 0 else most)[1], 0.0
        tilt = brentq(short, 0, most, xtol=1e-300, rtol=1e-12)
        (mean, margin), (lower, narrower) = moves(tilt), moves(tilt * (1 - 1e-4))
        return margin, max((margin - narrower) / (mean - lower), -0.9) if mean > lower else 0.0

    def tail(
        self, form: QuadraticForm, n: int, threshold: Threshold, side: int, effort: Effort
    ) -> Task[Tail]:
        """The tail of one of its forms, with the threshold moved for the error of a fit."""
        if not self.misfit:
            return (yield from tail(form, n, threshold, side, effort))
        x = threshold.given(form.rule, n * threshold_rate(*form.rule.design) if threshold.natural else 0)
        margin, growth = self.margin(form, n, x, side)
        moved = threshold._replace(offset=threshold.offset - side * threshold.level * margin)
        found = yield from tail(form, n, moved, side, effort)
        return found._replace(slope=found.slope / (1 + growth))
