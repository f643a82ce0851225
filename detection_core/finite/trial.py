"""A detector facing the truth: its threshold, and its errors at the worst level of the noise."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from .. import cosine
from ..batch import reduced
from ..checks import FALSE_ALARM, PRIOR, linear
from ..detectors import Detector, Rule, check_detector
from ..noise import Noise, behind, check_noise
from ..signals.base import Point, Signal, check_signal, mesh_for
from ..signals.derived import Excess
from ..signals.paper import WHITE
from . import toeplitz
from .contour import Tail
from .forms import Form
from .tails import Threshold, balanced, quantile, tail
from .toeplitz import THOROUGH, Effort


@dataclass(frozen=True)
class Criterion:
    """How the threshold is set: by the prior probability of a signal, or for a false-alarm rate."""

    prior: float = 0.5
    false_alarm: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "prior", PRIOR.check(self.prior))
        if self.false_alarm is not None:
            object.__setattr__(self, "false_alarm", FALSE_ALARM.check(self.false_alarm))

    @property
    def offset(self) -> float:
        """What the prior adds to the threshold on Y."""
        return 2 * math.log((1 - self.prior) / self.prior)


class Setting(NamedTuple):
    """A rule and its threshold on Y for one n.

    For a false-alarm rate, `slack` is the threshold's error, and `promised` the log of the rate.
    """

    rule: Rule
    threshold: Threshold
    slack: float = 0.0
    promised: float | None = None


class Logs(NamedTuple):
    """The logs of the three error probabilities, and an estimate of their error."""

    false_alarm: float
    miss: float
    average: float
    error: float


@dataclass(frozen=True)
class Trial:
    """Behind the detector's filter, the truth is `signal` with power `snr`, and `noise`: a shape and a power.

    The noise's level lies within a factor `spread` of that, and a false-alarm rate is held over `guard`.
    """

    rule: Rule
    signal: Signal
    snr: float
    criterion: Criterion
    effort: Effort
    noise: Point = (WHITE, 1.0)
    spread: float = 1.0
    guard: float = 1.0

    @classmethod
    def of(
        cls,
        signal: Signal,
        snr_db: float,
        detector: Detector,
        criterion: Criterion,
        effort: Effort = THOROUGH,
        noise: Noise | None = None,
    ) -> "Trial":
        detector = check_detector(detector)
        return cls.at((check_signal(signal), linear(snr_db)), detector, check_noise(noise), criterion, effort)

    @classmethod
    def at(
        cls, point: Point, detector: Detector, noise: Noise, criterion: Criterion, effort: Effort = THOROUGH
    ) -> "Trial":
        built, (signal, snr) = detector._built_for(noise), reduced([point], noise)[0]
        rule, colour, gain = detector._rule(signal, snr), WHITE, 1.0
        if built._colour != noise._colour:
            (signal, snr), (colour, gain) = (
                reduced([point], built)[0],
                behind(noise._colour or WHITE, built._colour),
            )
        louder, guard = noise.variance / built.variance, max(noise._spread, built._spread)
        return cls(
            rule, signal, snr * louder, criterion, effort, (colour, gain * louder), noise._spread, guard
        )

    @cached_property
    def _centred(self) -> tuple[Rule, Signal]:
        """The rule and the signal. If they are even about one frequency, that is moved to 0."""
        (signal, turn), rule = self.signal._centred(), self.rule
        reference, own = rule.reference._centred()
        if not turn or self.noise[0] != WHITE or (own != turn and reference != WHITE):
            return rule, self.signal
        if not rule.coefficients:
            return rule._replace(reference=reference), signal
        b = cosine.turned(np.array(rule.coefficients), -turn)
        if np.abs(b.imag).max() > 1e-15 * np.abs(b).max():
            return rule, self.signal
        return rule._replace(reference=reference, coefficients=tuple(b.real.tolist())), signal

    @cached_property
    def _lowest(self) -> float:
        """A level that lies under the noise's shape at every frequency."""
        return float(self.noise[0]._spectrum(mesh_for([(self.noise[0], 1e6)]).omega).min()) / 2

    @cached_property
    def _indefinite(self) -> bool:
        coefficients = self.rule.coefficients
        return coefficients is not None and bool(cosine.goes_negative(np.array([coefficients]))[0])

    def form(self, present: bool, factor: float = 1.0, rule: Rule | None = None) -> tuple[Form, float]:
        """Y as a form over white noise of level 1, and what to multiply that by, with the noise's power
        `factor` times the nominal one.
        """
        rule, signal, (colour, power) = rule or self._centred[0], self._centred[1], self.noise
        level = power * factor
        if colour == WHITE:
            return (Form(rule, signal, self.snr / level) if present else Form(rule)), level
        excess = Excess(((colour, level), (signal, self.snr))[: 1 + present], level * self._lowest)
        return Form(rule, excess, excess.power / excess.floor), excess.floor

    def setting(self, n: int) -> Setting:
        rule, rate = self._centred[0], self.criterion.false_alarm
        if rate is None:
            return Setting(
                rule, Threshold(0.0, False) if rule.scale_free else Threshold(self.criterion.offset)
            )
        if rule.scale_free:
            rule, found = balanced(rule, n, rate, self.effort)
            slack = found.error / -found.slope if found.slope < 0 else 0.0
            return Setting(rule, Threshold(0.0, False), slack * (1 + self.snr), found.log)
        value, found = quantile(Form(rule), n, rate, self.effort)
        loudest = self.guard if value > 0 else 1 / self.guard
        slack = loudest * found.error / max(-found.slope, 1e-300)
        return Setting(rule, Threshold(loudest * value, False), slack, math.log(rate))

    def threshold(self, n: int) -> tuple[float, float]:
        """The threshold on yᴴQy, and an estimate of its error."""
        rule, threshold, slack, _ = self.setting(n)
        value, error = toeplitz.log_det(*rule.design, n, self.effort) if threshold.natural else (0.0, 0.0)
        return value + threshold.offset / rule.parts, error + (0 if rule.scale_free else slack / rule.parts)

    def _tail(self, setting: Setting, n: int, present: bool, factor: float) -> Tail:
        form, level = self.form(present, factor, setting.rule)
        found = tail(form, n, setting.threshold._replace(level=level), -1 if present else 1, self.effort)
        return found._replace(error=found.error + 2 * abs(found.slope) * setting.slack / level)

    def alarm_factor(self, setting: Setting, n: int) -> float:
        """The level that gives most false alarms. Noise scales Y, so it is at an end of the range."""
        threshold = setting.threshold
        if self.spread == 1 or not (threshold.natural and threshold.offset < 0):
            return self.spread if threshold.offset >= 0 else 1 / self.spread
        return self.spread if self.threshold(n)[0] >= 0 else 1 / self.spread

    def miss_factor(self, setting: Setting, n: int) -> float:
        """The level that gives most misses."""
        if self.spread == 1 or not (self._indefinite or setting.rule.scale_free):
            return 1 / self.spread  # By Anderson's inequality, more noise never lowers a definite form.
        return self._worst_miss(setting, n)[0]

    def _worst_miss(self, setting: Setting, n: int) -> tuple[float, Tail]:
        @cache
        def at(place: float) -> Tail:
            return self._tail(setting, n, True, self.spread**place)

        worst = max((-1.0, 0.0, 1.0), key=lambda place: at(place).log)
        # Unless the misses still rise at an end of the range, the worst level lies inside it.
        if not worst or at(0.99 * worst).log > at(worst).log + 1e-9:
            bounds = (max(worst - 1, -1), min(worst + 1, 1))
            search = minimize_scalar(lambda place: -max(at(place).log, -1e300), bounds=bounds)
            worst = max(worst, float(search.x), key=lambda place: at(place).log)
        return self.spread**worst, at(worst)

    def errors(self, setting: Setting, n: int) -> Logs:
        """The errors that this setting gives, each at its own worst level."""
        if self.spread > 1 and (self._indefinite or setting.rule.scale_free):
            miss = self._worst_miss(setting, n)[1]
        else:
            miss = self._tail(setting, n, True, 1 / self.spread)
        as_built = self.noise[1] == 1 and self.spread == self.guard
        if setting.promised is not None and self.noise[0] == WHITE and (as_built or setting.rule.scale_free):
            alarm = Tail(setting.promised, 0.0, 0.0)
        else:
            alarm = self._tail(setting, n, False, self.alarm_factor(setting, n))
        prior = self.criterion.prior
        average = float(np.logaddexp(math.log1p(-prior) + alarm.log, math.log(prior) + miss.log))
        return Logs(float(alarm.log), float(miss.log), min(average, 0.0), float(max(alarm.error, miss.error)))

    def logs(self, n: int) -> Logs:
        return self.errors(self.setting(n), n)

    def judged(self, n: int) -> tuple[float, float]:
        """The log of what a target applies to, with its error: the miss if false alarms are fixed,
        else the average.
        """
        logs = self.logs(n)
        return (logs.average if self.criterion.false_alarm is None else logs.miss), logs.error

    def roc(self, n: int, lowest: float, points: int) -> list[Logs]:
        """The errors as the threshold falls, for false-alarm rates from `lowest` to 0.5."""
        ends = [
            replace(self, criterion=Criterion(false_alarm=rate)).setting(n) for rate in (lowest, 0.05, 0.5)
        ]
        rule = ends[0].rule
        free = rule.coefficients if rule.scale_free else None
        high, middle, low = (
            each.rule.coefficients[0].real if free and each.rule.coefficients else each.threshold.offset
            for each in ends
        )
        curve = []
        for value in np.r_[np.linspace(high, middle, points - 4), np.linspace(middle, low, 5)[1:]].tolist():
            if free:
                moved = rule._replace(coefficients=tuple(np.r_[value, free[1:]].tolist()))
                curve.append(self.errors(Setting(moved, Threshold(0.0, False)), n))
            else:
                curve.append(self.errors(Setting(rule, Threshold(value, False)), n))
        return curve
