import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from detection_core import (
    ARMA,
    BandLimited,
    Correlated,
    GaussMarkov,
    Resonance,
    Spectrum,
    Tabulated,
    Triangular,
)
from tests import routes

every_signal = pytest.mark.parametrize("signal", routes.SIGNALS.values(), ids=routes.SIGNALS)


@every_signal
def test_the_spectrum_is_the_definition_at_unit_variance(signal):
    omega, weights, f = routes.spectrum(signal)
    inside = weights > 1e-8
    assert_allclose(signal.spectrum(omega[inside].astype(float)), f[inside], rtol=1e-10, atol=1e-13)


@every_signal
def test_the_autocorrelation_is_the_transform_of_the_spectrum(signal):
    omega, weights, f = routes.spectrum(signal, 1 / 128)
    lags = np.arange(-3, 60)
    assert_allclose(signal.autocorrelation(lags), np.cos(np.outer(lags, omega)) @ (f * weights), atol=1e-11)


@every_signal
def test_a_signal_is_an_even_periodic_immutable_value(signal):
    assert_allclose(signal.spectrum([[-0.3, 0.3 + 2 * np.pi]]), [[signal.spectrum(0.3)] * 2], rtol=1e-12)
    assert {signal: 1}[type(signal)(**{name: getattr(signal, name) for name in signal.__dataclass_fields__})]
    with pytest.raises(AttributeError):
        signal.a = 0


@pytest.mark.parametrize(
    "name", [name for name, each in routes.SIGNALS.items() if each._state_size() < np.inf]
)
def test_the_state_space_form_is_stationary_and_has_the_autocorrelation(name):
    signal = routes.SIGNALS[name]
    transition, noise, stationary = signal._state_space()
    assert_allclose(transition @ stationary @ transition.T + noise, stationary, atol=1e-11)
    lagged = [(np.linalg.matrix_power(transition, lag) @ stationary)[0, 0] for lag in range(20)]
    assert_allclose(lagged, signal.autocorrelation(range(20)), atol=1e-11)


def test_arma_signs_are_those_of_scipy():
    b, a = [1, 0.5], [1, -1.2, 0.6]
    response = lfilter(b, a, np.eye(1, 500)[0])
    expected = np.correlate(response, response, "full")[499:520] / (response @ response)
    assert_allclose(ARMA(b, a).autocorrelation(range(21)), expected, atol=1e-13)


def test_a_function_may_take_one_frequency_at_a_time():
    signal = Spectrum(lambda omega: 1.0 if omega < np.pi / 4 else 0.0)
    assert_allclose(signal.autocorrelation(range(50)), np.sinc(np.arange(50) / 4), atol=1e-12)


def test_a_narrow_peak_in_a_function_is_found():
    resonance = Resonance(0.123, 0.9995)
    lags = [1, 10, 1000, 5000]
    assert_allclose(
        Spectrum(resonance.spectrum).autocorrelation(lags), resonance.autocorrelation(lags), atol=1e-10
    )


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (lambda: ARMA(a=[1, -1.1]), "unstable.*radius 1.1"),
        (lambda: ARMA(a=[1, -0.99999]), "too close to unstable"),
        (lambda: ARMA(a=[0, 1]), r"a\[0\] must not be 0"),
        (lambda: ARMA(b=[0, 0]), "no power"),
        (lambda: ARMA(a=np.poly([0.999] * 8)), "unstable.*Rounding the coefficients"),
        (lambda: Spectrum(np.cos), "cannot be negative"),
        (lambda: Spectrum(lambda omega: 0 * omega), "no power"),
        (lambda: Spectrum(lambda omega: omega * np.nan), "finite"),
        (lambda: Spectrum(lambda omega: 1 / (np.abs(omega - 1) + 1e-300)), "unbounded"),
        (lambda: Spectrum(3), "callable"),
        (lambda: Tabulated([0, np.pi], [1, -1]), "cannot be negative"),
        (lambda: Tabulated([0, 1], [1, 1]), "from 0 to π"),
        (lambda: Correlated([1, 0.9]), "spectrum would fall to -0.8"),
        (lambda: BandLimited(low=0.3, high=0.2), "above its low edge"),
        (lambda: GaussMarkov(0.5).autocorrelation([0.5]), "whole numbers"),
        (lambda: Triangular(2).spectrum([np.nan]), "omega must be finite"),
    ],
)
def test_an_impossible_signal_is_refused_with_the_reason(build, reason):
    with pytest.raises(ValueError, match=reason):
        build()
