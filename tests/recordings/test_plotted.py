"""What a scan and a sensitivity give to a plot."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from detection_core import IQ, GaussMarkov, Optimal, Ratio, Simple, Tuned
from detection_core.recordings import Sensitivity, scan
from tests.recordings.signals import coloured, white


@pytest.mark.parametrize("detector", [Simple(), Tuned(2), Ratio(1), Optimal()], ids=str)
def test_a_relative_trace_has_its_threshold_at_one(detector):
    x = white(6400) + coloured([1, -0.9], 6400, 1) * (np.arange(6400) > 3000)
    found = scan(x, IQ(GaussMarkov(0.9)), 0, detector, 64, false_alarm=0.05, offset=0)
    relative, blocks = found.trace(relative=True).high, x.reshape(-1, 64)
    assert ((relative >= 1) == found.signal_present).all() and 0 < found.signal_present.mean() < 1
    if found.threshold:
        assert relative == approx(found.statistic / found.threshold)
    else:
        b0, b1 = found.realisation.coefficients.real
        correlation = np.sum(blocks[:, 1:] * blocks[:, :-1].conj(), axis=1).real / np.sum(
            abs(blocks) ** 2, axis=1
        )
        assert relative == approx(correlation / (-b0 / (2 * b1)), abs=1e-6)


def test_the_weakest_signal_is_read_well_between_coarse_steps():
    snr = np.arange(-10.0, 1, 2)
    rates = norm.cdf(snr, -6.5, 1)
    curve = Sensitivity(snr, rates, rates, rates, rates, 10_000, 40)
    assert curve.weakest(0.9) == approx(norm.ppf(0.9, -6.5, 1))
    rates = np.array([0, 0, 0, 1, 1, 1.0])
    step = Sensitivity(snr, rates, rates, rates, rates, 3, 40)
    assert step.weakest(0.5) == approx(-5) and -5 < step.weakest(0.9) < -4 and step.weakest(1) == -4
