import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import butter, cheby1, lfilter

from detection_core import (
    ARMA,
    IQ,
    Banded,
    BandLimited,
    Correlated,
    GaussMarkov,
    Noise,
    Optimal,
    Resonance,
    Signal,
    Spectrum,
    Tabulated,
    Triangular,
    error_exponents,
    error_probabilities,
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


@pytest.mark.slow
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


NARROW_FILTERS = {
    "band-pass": butter(3, [1, 2], "band", fs=200),
    "low-pass": butter(6, 0.01),
    "higher band-pass": butter(4, [1, 2], "band", fs=200),
    "high-pass": butter(6, 0.01, "high"),
    "chebyshev": cheby1(7, 1, 0.02),
    "four equal poles": ([1], np.poly([0.999] * 4)),
    "complex": [each * np.exp(1j * np.arange(7)) for each in butter(6, 0.01)],
}


@pytest.mark.parametrize("name", NARROW_FILTERS)
def test_a_narrow_stable_filter_is_the_one_that_its_coefficients_define(name):
    """The route is partial fractions in 60 digits."""
    b, a = (np.asarray(each).tolist() for each in NARROW_FILTERS[name])
    lags = [0, 1, 7, 50, 400, 3000]
    with mpmath.workdps(60):

        def series(coefficients, z):
            return mpmath.fsum(each * z**power for power, each in enumerate(coefficients))

        def response(z, numerator, denominator):
            return series(numerator, z) / series(denominator, z)

        poles, mirrored = (
            mpmath.polyroots(a[::-1], asc=True, maxsteps=2000, extraprec=400),
            [np.conj(each).tolist() for each in (b, a)],
        )
        residues = [
            series(b, 1 / pole)
            / mpmath.fprod(1 - other / pole for other in poles if other is not pole)
            * response(pole, *mirrored)
            for pole in poles
        ]
        covariance = [
            mpmath.fsum(r * pole**lag for r, pole in zip(residues, poles, strict=True)) for lag in lags
        ]
        expected = [complex(each / covariance[1]) for each in covariance[1:]]
    found = ARMA(b, a).autocorrelation(lags[1:])
    assert_allclose(found / found[0], expected, atol=1e-9 / abs(found[0]))


def test_the_exponent_of_a_narrow_band_pass_filter():
    signal = ARMA(*NARROW_FILTERS["band-pass"])
    assert error_exponents(signal, 10, Optimal()).exponent == pytest.approx(0.030636376, abs=5e-10)
    dense = routes.log_errors(*routes.matrix(signal, 10, Optimal(), 900), routes.covariance(signal, 10, 900))
    found = error_probabilities(signal, 10, Optimal(), 900)
    assert [found.log_false_alarm, found.log_miss] == pytest.approx(dense, abs=1e-6)


def test_a_column_is_a_list_and_a_masked_value_is_a_gap():
    column, hidden = np.array([[1], [-0.5]]), np.ma.masked_less([1, -0.5], 0)
    assert ARMA(a=column) == ARMA(a=[1, -0.5]) and Banded(column) == Banded([1, -0.5])
    assert error_exponents(GaussMarkov(0.5), column, Optimal()).e0.shape == (2,)
    for call in (
        Banded,
        ARMA,
        Correlated,
        GaussMarkov(0.5).spectrum,
        lambda x: error_exponents(ARMA(), x, Optimal()),
    ):
        with pytest.raises(ValueError, match=r"1 value.* masked, the first at position 1"):
            call(hidden)


class Ramp(Signal):
    """A family of a user's own, which knows only frequencies from 0 to π."""

    def _spectrum(self, omega):
        return 0.5 + omega / np.pi

    def _autocorrelation(self, lags):
        return np.where(lags, (np.cos(np.pi * lags) - 1) / (np.pi * np.maximum(lags, 1)) ** 2, 1.0)


def test_an_even_family_need_not_know_of_negative_frequencies():
    own, table = Ramp(), Tabulated([0, np.pi], [0.5, 1.5])
    assert own.spectrum(-1.0) == own.spectrum(1.0)
    found, expected = (
        error_exponents(IQ(each, 0.2), 3, Banded([0.5, 0.1j]), noise=Noise(each)).e1 for each in (own, table)
    )
    assert found == pytest.approx(expected, rel=1e-8)
