"""The errors of a detector as it was built, and how much ripple it can bear."""

import math
from dataclasses import replace
from functools import cache

from scipy.optimize import brentq

from .._numerics.lockstep import Task, run
from ..asymptotic.rules import Rule
from ..detectors import Banded, Detector
from ..noise import Noise
from ..signals import WHITE
from ..signals.sets import Scenario
from .hypothesis import Calibration, LogErrors, ThresholdCriterion, hypothesis_test_at
from .statistic import Realisation
from .tails import Threshold
from .toeplitz import QUICK, Effort

_MOST_RIPPLE = 3.0


def held_errors(
    own: Realisation,
    scenario: Scenario,
    detector: Detector,
    noise: Noise,
    prior: float,
    effort: Effort = QUICK,
) -> Task[LogErrors]:
    """The worst-case errors of a banded detector's coefficients and threshold as they stand."""
    assert own.coefficients is not None
    rule = Rule(
        WHITE, float(own.threshold != 0), tuple(Banded(own.coefficients.tolist()).coefficients), own.iq
    )
    test = hypothesis_test_at(scenario, detector, noise, ThresholdCriterion(prior), effort, rule)
    threshold = Threshold(rule.parts * own.threshold, natural=False)
    calibration = Calibration(test._centred[0], threshold, rule.parts * own.threshold_error)
    return test.errors(calibration, own.n, test.effort)


def ripple_tolerated(
    own: Realisation,
    scenario: Scenario,
    detector: Detector,
    noise: Noise,
    criterion: ThresholdCriterion,
    error: float | None,
) -> float:
    """The ripple in dB, up to 3, at which false alarms or the error that a target applies to double.

    They are measured against their targets or, with no target for the `error`, against what is reached.
    """
    rate, effort = criterion.false_alarm, QUICK.within(1e-3)

    @cache
    def logs(ripple_db: float) -> list[float]:
        found = run(
            held_errors(own, scenario, detector, replace(noise, ripple_db=ripple_db), criterion.prior, effort)
        )
        return [found.average] if rate is None else [found.miss, found.false_alarm]

    goals = [logs(noise.ripple_db)[0] if error is None else math.log(error), math.log(rate or 1)]

    def excess(ripple_db: float) -> float:
        pairs = zip(logs(ripple_db), goals, strict=False)
        return max(-1e300 if log == -math.inf else min(log - goal, 1e300) for log, goal in pairs) - math.log(
            2
        )

    if excess(low := noise.ripple_db) >= 0 and excess(low := 0.0) >= 0:
        return 0.0
    # Ripple moves the statistic by about its own standard deviation when it is 1/√n.
    step = 1 / math.sqrt(own.n)
    while excess(high := min(low + step, _MOST_RIPPLE)) < 0:
        if high == _MOST_RIPPLE:
            return high
        low, step = high, 3 * step
    return float(brentq(excess, low, high, rtol=2e-4))
