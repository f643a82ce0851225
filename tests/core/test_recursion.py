"""The recursion behind an ARMA autocorrelation, on both sides of the length at which its method changes."""

import numpy as np
import pytest
from scipy.signal import lfilter

from detection_core import ARMA
from detection_core.signals.arma import _lfilter


@pytest.mark.parametrize("size", [1, 3, 100, 2048, 2049])
@pytest.mark.parametrize("poles", [[], [0.9], [0.999, -0.5, 0.3, 0.95], [0.99j, 0.9, -0.7 + 0.2j]])
@pytest.mark.parametrize("precision", [float, np.longdouble])
def test_it_agrees_with_scipy_in_the_precision_of_its_arguments(size, poles, precision):
    a = 1.5 * np.atleast_1d(np.poly(poles))
    a = a.astype(np.result_type(a, precision))
    values = np.random.default_rng(0).normal(size=size).astype(precision)
    right = lfilter([1, 0.4], a, values)
    error = np.abs(_lfilter([1, 0.4], a, values) - right).max()
    # Each step rounds a sum of terms a[k]·y[i − k], and the filter 1/A then spreads that error.
    gain = np.abs(a).sum() * np.abs(lfilter([1], a, np.eye(1, size)[0])).sum()
    assert error <= 2 * gain * np.finfo(precision).eps * np.abs(right).max()


@pytest.mark.parametrize("turn", [1, 1j**0.3])
def test_clustered_poles_give_the_autocorrelation_of_the_impulse_response(turn):
    a = np.poly(turn * np.array([0.999, 0.95, 0.9, 0.85]))
    signal = ARMA(a=a.tolist())
    assert signal._cancellation > 1e4  # So it comes from a transform of the spectrum, in several pieces.
    h = lfilter([1], a, np.eye(1, 40_000)[0])
    right = [np.vdot(h[: h.size - lag], h[lag:]) / np.vdot(h, h) for lag in (0, 7, 900)]
    assert signal.autocorrelation([0, 7, 900]) == pytest.approx(right, abs=1e-7)
