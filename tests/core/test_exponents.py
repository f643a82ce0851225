import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from detection_core import (
    IQ,
    Banded,
    BandLimited,
    GaussMarkov,
    Noise,
    Optimal,
    Ratio,
    Resonance,
    Simple,
    Triangular,
    Tuned,
    design_banded,
    error_exponents,
)
from detection_core.studies import compare_detectors, paper_claims
from tests import routes


def three(signal, snr_db):
    simple = error_exponents(signal, snr_db, Simple())
    return error_exponents(signal, snr_db, Optimal()).exponent, simple.e0, simple.e1


def test_the_reference_table():
    for signal, row in routes.reference("exponents.csv"):
        expected = [float(row[name]) for name in ("optimal", "simple_e0", "simple_e1")]
        assert_allclose(three(signal, float(row["snr_db"])), expected, rtol=1e-9, err_msg=str(row))


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [-40, -17.3, 0, 33, 80])
@pytest.mark.parametrize("a", [0, 1e-6, 0.37, -0.95, 0.9999, -0.9999])
def test_gauss_markov_against_the_closed_form(a, snr_db):
    assert_allclose(three(GaussMarkov(a), snr_db), routes.markov_exponents(a, snr_db), rtol=1e-9)


CORNERS = {
    "M = 1000": Triangular(1000),
    "M = 1.0001": Triangular(1.0001),
    "M = 100.001": Triangular(100.001),
    "tone": Resonance(0.25, 0.9999),
    "slow tone": Resonance(0.001, 0.9999),
    "sliver": BandLimited(low=0.2, high=0.201),
}


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [-40, 10, 80])
@pytest.mark.parametrize("name", routes.SIGNALS | CORNERS)
def test_every_family_against_the_definition(name, snr_db):
    signal = (routes.SIGNALS | CORNERS)[name]
    for detector in (Optimal(), Simple()):
        result = error_exponents(signal, snr_db, detector)
        assert_allclose([result.e0, result.e1], routes.exponents(signal, snr_db, detector), rtol=1e-9)
        assert result.optimal == error_exponents(signal, snr_db, Optimal()).exponent


@pytest.mark.slow
def test_random_coefficients_against_the_definition():
    rng, separating = np.random.default_rng(1), 0
    for signal in [*routes.SIGNALS.values()] * 3:
        snr_db = rng.uniform(-10, 30)
        best = design_banded(signal, snr_db, rng.integers(0, 6), nonnegative=False).coefficients
        detector = Banded(best * rng.uniform(0.9, 1.1, best.size), paper_threshold=True)
        result = error_exponents(signal, snr_db, detector)
        separating += result.exponent > 0
        assert_allclose(
            [result.e0, result.e1], routes.exponents(signal, snr_db, detector, step=1 / 256), 1e-9
        )
    assert separating > 25


def test_a_curve_holds_the_values_of_its_points():
    signals, levels = list(routes.SIGNALS.values()), np.linspace(-30, 60, len(routes.SIGNALS))
    for detector in (Optimal(), Simple(), Banded([0.6, 0.1], paper_threshold=True)):
        for first, second in ((signals, levels), (signals, 10), (signals[2], levels)):
            pairs = np.broadcast(np.array(first, dtype=object), second)
            expected = [error_exponents(signal, db, detector).are for signal, db in pairs]
            assert_allclose(error_exponents(first, second, detector).are, expected, rtol=1e-9)


def test_results_are_frozen():
    curve = error_exponents(GaussMarkov(0.5), [0, 10], Simple())
    with pytest.raises(ValueError, match="read-only"):
        curve.e0[0] = 1
    with pytest.raises(AttributeError):
        curve.e0 = 1


@pytest.mark.parametrize("coefficients", [[0], [-1], [1e-3, 1e-4], [5], [1e12], [0, -0.3]])
def test_coefficients_that_cannot_separate_give_exactly_zero(coefficients):
    result = error_exponents(GaussMarkov(0.9), 10, Banded(coefficients, paper_threshold=True))
    assert (result.exponent, result.are) == (0, 0)
    assert not result.limit0 < 0 < result.limit1


def test_the_limits_are_those_of_the_mean_statistic():
    result = error_exponents(GaussMarkov(0.9), 10, Banded([0.6, 0.1], paper_threshold=True))
    level = np.log((3.71 + np.sqrt(3.71**2 - 3.24)) / 2) / 2
    assert (result.limit0, result.limit1) == approx(
        (0.3 - level, (0.6 * 11 + 0.2 * 9) / 2 - level), rel=1e-12
    )


@pytest.mark.parametrize(
    "detector", [Optimal(), Simple(), Banded([0.6, 0.1], paper_threshold=True)], ids=repr
)
def test_a_frozen_detector_keeps_its_matrix_and_threshold(detector):
    signal, levels = GaussMarkov(0.9), [-10, 5, 10, 25]
    held = error_exponents(signal, levels, detector.frozen_at(signal, 10))
    expected = np.array([routes.exponents(signal, db, detector, design_db=10) for db in levels])
    assert_allclose(np.c_[held.e0, held.e1], expected, rtol=1e-9)
    assert held.exponent[0] == 0
    assert held.are[2] == approx(error_exponents(signal, 10, detector).are, rel=1e-10)


def test_a_frozen_detector_on_another_signal():
    omega, weights, true = routes.spectrum(GaussMarkov(0.5))
    assumed = 10 * 0.19 / (1.81 - 1.8 * np.cos(omega))
    level = np.log1p(assumed) @ weights / 2
    expected = routes.rate(-assumed / (1 + assumed) * (1 + 10 * true), weights, -level)
    held = Optimal().frozen_at(GaussMarkov(0.9), 10)
    assert error_exponents(GaussMarkov(0.5), 10, held).e1 == approx(expected, rel=1e-9)


def test_the_papers_claims():
    claims = paper_claims()
    assert {name for name, each in claims.items() if not each.holds} == {"low_snr", "monotone", "mean_log"}
    found = {name: list(each.numbers.values()) for name, each in claims.items()}
    assert found["false_alarms"][0] == approx(0.333892, abs=5e-7)
    assert (round(found["peak"][0], 3), round(found["peak"][1], 2)) == (0.710, 1.87)
    assert (round(found["high_snr"][0], 3), round(found["triangular"][0], 4)) == (0.905, 0.8725)
    assert found["one_neighbour"] == approx([0.9955, 0.902], abs=5e-4)
    assert found["low_snr"] == approx([0.8655, 0.657, 0.431, 0.151], abs=5e-4)
    assert found["monotone"] == approx([0.1549, 0.1506], abs=5e-5)
    assert found["mean_log"] == approx([np.log(1 - 0.9**2)], rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("signal", [GaussMarkov(0.9), IQ(Resonance(0.1, 0.9), 0.2)], ids=repr)
@pytest.mark.parametrize("noise", [None, Noise(GaussMarkov(0.4))], ids=repr)
def test_detectors_that_are_compared_together_score_as_they_do_alone(signal, noise):
    detectors = [Tuned(5), Simple(), Banded([0.6, 0.1]), Optimal(), Ratio(2), Tuned(1, False)]
    for levels in ([-10, 20], 3):
        together = compare_detectors(signal, levels, detectors, noise=noise)
        for detector, found in zip(detectors, together, strict=True):
            alone = error_exponents(signal, np.atleast_1d(levels), detector, noise=noise)
            for name, values in vars(alone).items():
                assert_allclose(getattr(found, name), values, rtol=1e-6, atol=1e-9, strict=True)
