"""The samples, or the SNR, needed to meet a target error."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from ..checks import SAMPLES, SNR_DB, TARGET_ERROR, AccuracyWarning, Array
from ..detectors import Detector, Optimal, threshold_rate
from ..legendre import upper_rate
from ..noise import Noise, check_noise
from ..signals import WHITE, Signal
from .toeplitz import THOROUGH, Effort
from .trial import Criterion, Trial

_MOST = int(SAMPLES.high)
_SCAN_RATIO = 1.25
_SNR_STEP = 1.0


class Needed(NamedTuple):
    """An answer, or None if there is none in range, and how far either way the true one may lie."""

    value: float | None
    slack: float = 0.0


def count_samples(trial: Trial, error: float) -> Needed:
    """The n from which the error stays at or under the target."""
    goal = math.log(TARGET_ERROR.check(error))
    judged = cache(trial.judged)

    def excess(n: int) -> float:
        return judged(n)[0] - goal

    top = _safe_length(trial, goal, excess)
    if top is None:
        return Needed(None)
    # The likelihood-ratio test can always ignore a sample, so its error never rises.
    matched = not trial.rule.coefficients and trial.rule.design == (trial.signal, trial.snr)
    monotone = matched and trial.noise == (WHITE, 1) and trial.guard == 1
    failed, met = _last_failure(excess, top, 4.0 if monotone else _SCAN_RATIO)
    while met - failed > 1:
        failed, met = _crossing(excess, failed, met)
        # A resonance makes the error ripple from one n to the next. Look past the first crossing.
        later = [n for n in range(met + 1, min(met + 6, top)) if not monotone and excess(n) > 0]
        if later:
            failed, met = later[-1], top
    if not failed:
        return Needed(met)
    doubt = max(judged(failed)[1], judged(met)[1])
    if doubt < min(excess(failed), -excess(met)):
        return Needed(met)
    step = max(1, met // 100)
    fall = (excess(max(met - step, 1)) - excess(met)) / step
    return Needed(met, min(math.ceil(doubt / max(fall, 1e-300)), _MOST))


def _chernoff_length(trial: Trial, goal: float) -> float:
    """Roughly the n from which Chernoff's bound meets the target, at the ends of the noise's range."""
    rule, rate = trial.rule, trial.criterion.false_alarm

    def nodes(present: bool) -> list[tuple[Array, Array]]:
        forms = [trial.form(present, factor) for factor in {trial.spread, 1 / trial.spread}]
        return [(level * form.nodes()[1], form.nodes()[0].weights) for form, level in forms]

    idle, active, level = nodes(False), nodes(True), threshold_rate(*rule.design) / 2
    if rate is not None and not rule.scale_free:
        # The threshold then follows the statistic's mean under H₀, so any level between the limits serves.
        level = (
            0.6 * max(x @ weights for x, weights in idle) / 2
            + 0.4 * min(x @ weights for x, weights in active) / 2
        )
    alarm, miss = (
        rule.parts
        * min(upper_rate(side * x[None], weights, np.array([side * level])).value[0] for x, weights in forms)
        for side, forms in ((1, idle), (-1, active))
    )
    reach = 1 - goal + abs(trial.criterion.offset) / 2
    return max(
        (reach if rate is None else -math.log(rate)) / max(float(alarm), 1e-300),
        reach / max(float(miss), 1e-300),
    )


def _safe_length(trial: Trial, goal: float, excess: Callable[[int], float]) -> int | None:
    """An n past which the error only falls and is under the target, or None if it fails at the largest n."""
    top = max(math.ceil(min(_chernoff_length(trial, goal), _MOST)), 4)
    while top < _MOST and not 0 >= excess(top) >= excess(min(math.ceil(top * _SCAN_RATIO), _MOST)):
        top = min(2 * top, _MOST)
    return top if excess(top) <= 0 else None


def _last_failure(excess: Callable[[int], float], top: int, ratio: float) -> tuple[int, int]:
    """Scan down from `top` for a length that fails (0 if none does), and the next scanned one above it."""
    above, met = top, top
    while met > 1:
        n = met - 1 if met <= 24 and ratio < 2 else max(1, int(met / ratio))
        if excess(n) > 0:
            return n, met
        if above > met > n + 1 and excess(met) > max(excess(n), excess(above), -0.1):
            # A hump that comes close to the target may cross it between scanned lengths.
            search = minimize_scalar(lambda x: -excess(round(x)), bounds=(n, above), options={"xatol": 0.5})
            if excess(peak := round(search.x)) > 0:
                return peak, above
        above, met = met, n
    return 0, 1


def _crossing(excess: Callable[[int], float], failed: int, met: int) -> tuple[int, int]:
    """Neighbouring lengths that fail and meet the target. The log error is nearly linear in n."""
    probes = 0
    while met - failed > 1:
        share = excess(failed) / (excess(failed) - excess(met))
        probes += 1
        if not share > 0 or (probes > 6 and probes % 2):
            share = 0.5
        n = min(max(failed + int(share * (met - failed)), failed + 1), met - 1)
        failed, met = (n, met) if excess(n) > 0 else (failed, n)
    return failed, met


def lowest_snr(
    signal: Signal,
    detector: Detector,
    n: int,
    error: float,
    criterion: Criterion,
    effort: Effort = THOROUGH,
    noise: Noise | None = None,
) -> Needed:
    """The lowest SNR in dB at which n samples meet the target."""
    goal, n = math.log(TARGET_ERROR.check(error)), SAMPLES.count(n)
    noise = check_noise(noise)

    @cache
    def judged(which: Detector, facing: Noise, snr_db: float) -> tuple[float, float]:
        return Trial.of(signal, snr_db, which, criterion, effort, facing).judged(n)

    def excess(snr_db: float, which: Detector, facing: Noise) -> float:
        # On this scale the error is close to linear in dB, and never infinite.
        return math.log(-goal) - math.log(min(max(-judged(which, facing, snr_db)[0], 1e-300), 1e300))

    def first_success(which: Detector, facing: Noise, low: float, step: float) -> float | None:
        if excess(low, which, facing) <= 0:
            return low
        while low < SNR_DB.high:
            high = min(low + step, SNR_DB.high)
            if excess(high, which, facing) <= 0:
                return brentq(excess, low, high, args=(which, facing), xtol=1e-7)
            low = high
        return None

    # No detector that keeps its false-alarm rate succeeds below the SNR of the optimal one that knows the
    # level. Above it, a fixed detector may succeed only in a window.
    known = replace(noise, uncertainty_db=0)
    bounded = criterion.false_alarm is None or detector._built_for(noise) == noise
    found = first_success(Optimal(), known, SNR_DB.low, 20.0) if bounded else SNR_DB.low
    if found is not None and (detector, noise) != (Optimal(), known):
        found = first_success(detector, noise, max(found - 1e-6, SNR_DB.low), _SNR_STEP)
    if found is None or found == SNR_DB.low:
        return Needed(found)
    log, doubt = judged(detector, noise, found)
    fall = abs(judged(detector, noise, max(found - 0.01, SNR_DB.low))[0] - log) / 0.01
    return Needed(found, doubt / max(fall, 1e-300))


def samples_needed(
    signal: Signal,
    snr_db: float,
    detector: Detector,
    error: float,
    *,
    prior: float = 0.5,
    false_alarm: float | None = None,
    noise: Noise | None = None,
) -> int | None:
    """The n from which the average error stays at or under `error`, or None if no n up to 10⁹ does.

    With `false_alarm` (Neyman–Pearson), `error` is the target for the miss probability. Errors are
    at their worst noise level, so below `snr_wall` the answer is None. An AccuracyWarning gives the
    uncertainty if it is more than a millionth of the count.
    """
    trial = Trial.of(signal, snr_db, detector, Criterion(prior, false_alarm), noise=noise)
    count, slack = count_samples(trial, error)
    if count is not None and slack > max(1e-6 * count, 0.5):
        warnings.warn(
            f"The count {count:,} is uncertain by {slack:,} samples.", AccuracyWarning, stacklevel=2
        )
    return None if count is None else int(count)


def snr_needed(
    signal: Signal,
    detector: Detector,
    n: int,
    error: float,
    *,
    prior: float = 0.5,
    false_alarm: float | None = None,
    noise: Noise | None = None,
) -> float | None:
    """The lowest SNR in dB, from −40 to 80, at which n samples meet `error`, or None if there is none.

    The detector follows the SNR: `Optimal`, `Simple`, `Tuned` and `Ratio` are retuned at each one, while
    `Banded` keeps its coefficients and moves only its threshold. The criteria are those of `samples_needed`.
    """
    criterion = Criterion(prior, false_alarm)
    Trial.of(signal, 0, detector, criterion, noise=noise)
    snr_db, slack = lowest_snr(signal, detector, n, error, criterion, noise=noise)
    if slack > 1e-4:
        warnings.warn(
            f"The SNR {snr_db:.4f} dB is uncertain by {slack:.2g} dB.", AccuracyWarning, stacklevel=2
        )
    return snr_db
