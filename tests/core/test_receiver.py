"""I/Q samples and coloured noise: signals, exponents and designs."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.optimize import minimize
from scipy.signal import lfilter

from detection_core import (
    ARMA,
    IQ,
    Banded,
    BandedRatio,
    BandLimited,
    Correlated,
    GaussMarkov,
    Noise,
    Optimal,
    Problem,
    Ratio,
    Resonance,
    Simple,
    Spectrum,
    Tabulated,
    Triangular,
    Tuned,
    design_banded,
    detect,
    error_exponents,
    error_probabilities,
    snr_wall,
)
from tests import receiver_routes as grid
from tests import routes

MARKOV = GaussMarkov(0.9)
UNEVEN = ARMA([1, 0.4j], [1, -0.6 - 0.5j])
RECEIVERS = {
    "uneven": (UNEVEN, None),
    "uneven lags": (Correlated([1, 0.3 + 0.2j, -0.1j]), None),
    "shifted, in coloured noise": (IQ(Resonance(0.1, 0.9), -0.3), GaussMarkov(0.5)),
    "even, in uneven noise": (IQ(Triangular(4)), ARMA(a=[1, 0.5j, 0.2])),
    "real, in a resonance": (MARKOV, Resonance(0.2, 0.8)),
    "real, in noise with zeros": (Triangular(3), ARMA([1, 0.6], [1, -0.3])),
    "white, in uneven lags": (IQ(GaussMarkov(0), 0.2), Correlated([1, 0.3j])),
}
every_receiver = pytest.mark.parametrize(("signal", "shape"), RECEIVERS.values(), ids=RECEIVERS)


def table(name):
    """The rows of a reference table, each with its signal and noise."""
    with open(routes.DATA / name) as file:
        for row in csv.DictReader(file):
            signal = GaussMarkov(float(row["a"]))
            shape = GaussMarkov(float(row["noise_a"])) if row["noise_a"] else None
            noise = Noise(shape, uncertainty_db=float(row.get("uncertainty_db", 0)))
            yield IQ(signal, float(row["centre"])) if row["centre"] else signal, noise, row


def test_the_reference_exponents():
    for signal, noise, row in table("receiver_exponents.csv"):
        detectors = (Optimal(), Simple(), Tuned(1, False), Tuned(4, False), Ratio(1), Ratio(4))
        optimal, simple, *designs = (
            error_exponents(signal, float(row["snr_db"]), each, noise=noise) for each in detectors
        )
        expected = [float(value) for value in list(row.values())[4:]]
        assert_allclose([optimal.e0, simple.e0, simple.e1], expected[:3], rtol=1e-9, err_msg=str(row))
        assert_allclose([each.exponent for each in designs], expected[3:], rtol=1e-6, err_msg=str(row))


def test_the_reference_miss_probabilities():
    for signal, noise, row in table("receiver_finite.csv"):
        named = {"optimal": Optimal(), "simple": Simple(), "ratio": Ratio(1)}.get(row["detector"])
        detector = named or Banded([complex(b) for b in row["coefficients"].split()], paper_threshold=True)
        snr_db, n = float(row["snr_db"]), int(row["n"])
        found = error_probabilities(signal, snr_db, detector, n, false_alarm=1e-3, noise=noise)
        assert found.log_miss == approx(float(row["log_miss"]), abs=1e-6, rel=0), row


@pytest.mark.slow
@pytest.mark.parametrize("signal", routes.SIGNALS.values(), ids=routes.SIGNALS)
def test_a_shift_doubles_the_exponents_of_every_family_and_turns_its_coefficients(signal):
    """Two shifts hide the symmetry, so this is the solver for the whole circle."""
    hidden = IQ(IQ(signal, 0.3), -0.2)
    for snr_db, detector in ((-10, Simple()), (20, Optimal()), (-5, Tuned(1)), (-5, Tuned(3)), (5, Ratio(3))):
        real, shifted, general = (
            error_exponents(each, snr_db, detector) for each in (signal, IQ(signal, 0.1), hidden)
        )
        close = 1e-9 if isinstance(detector, Simple | Optimal) else 1e-6
        assert_allclose(
            [[shifted.e0, shifted.e1], [general.e0, general.e1]], [[2 * real.e0, 2 * real.e1]] * 2, close
        )
    assert_allclose(shifted.coefficients, real.coefficients * np.exp(0.2j * np.pi * np.arange(4)), 1e-9)
    assert_allclose(general.coefficients, shifted.coefficients, atol=1e-3)
    lags = np.arange(-5, 40)
    assert_allclose(
        hidden.autocorrelation(lags), signal.autocorrelation(lags) * np.exp(0.2j * np.pi * lags), atol=1e-13
    )


def test_the_worked_example():
    design = design_banded(IQ(MARKOV, centre=0.1), 10, 1)
    assert (design.optimal, design.exponent) == approx((0.30357445, 0.30219745), abs=5e-9)
    assert design.coefficients[1] == approx(0.13721662 + 0.09969371j, abs=1e-7)


@every_receiver
def test_spectra_and_autocorrelations_before_and_behind_the_filter(signal, shape):
    whitened, lags = Problem(signal, 0, Noise(shape)).whitened, np.arange(-4, 300)
    for each, expected in ((signal, grid.spectrum(signal)), (whitened, grid.power(signal, 0, shape))):
        expected = expected / expected.mean()
        assert_allclose(each.spectrum(grid.OMEGA), expected, rtol=1e-10, atol=1e-13)
        assert_allclose(each.autocorrelation(lags), np.fft.ifft(expected)[lags], atol=1e-11)
        if each._state_size() < np.inf:
            transition, noise, stationary = each._state_space()
            assert_allclose(transition @ stationary @ transition.conj().T + noise, stationary, atol=1e-11)
            lagged = [(np.linalg.matrix_power(transition, lag) @ stationary)[0, 0] for lag in range(9)]
            assert_allclose(lagged, each.autocorrelation(range(9)), atol=1e-11)


@pytest.mark.slow
def test_uneven_tables_and_functions():
    knots, heights, lags = [-np.pi, -1, 0.5, 2, np.pi], [1, 0, 6, 2, 3], np.arange(-3, 20)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    omega = (np.add.outer(knots[:-1], 0 * nodes) + np.outer(np.diff(knots), nodes + 1) / 2).ravel()
    mass = np.interp(omega, knots, heights) * np.outer(np.diff(knots), weights).ravel()
    function = Spectrum(lambda omega: np.interp(omega, knots, heights), two_sided=True)
    for signal in (Tabulated(knots, heights), function):
        assert signal.iq
        assert_allclose(
            signal.autocorrelation(lags), np.exp(1j * np.outer(lags, omega)) @ mass / mass.sum(), atol=1e-11
        )
    assert design_banded(function, 0, 2).exponent == approx(
        design_banded(Tabulated(knots, heights), 0, 2).exponent
    )


def test_complex_coefficients_mean_iq_even_if_they_are_real_in_value():
    real, iq = ARMA(a=[1, -0.5]), ARMA(a=[1, -0.5 + 0j])
    assert real != iq and iq.iq and not real.iq
    assert error_exponents(iq, 0, Tuned(1)).e0 == approx(2 * error_exponents(real, 0, Tuned(1)).e0)


@pytest.mark.slow
@every_receiver
@pytest.mark.parametrize("snr_db", [-25, 0, 20])
def test_exponents_against_the_definition(signal, shape, snr_db):
    noise, power, parts = Noise(shape, variance=7), grid.power(signal, snr_db, shape), 1 + signal.iq
    level, mean = np.log1p(power).mean() / 2, power.mean()
    tuned = design_banded(signal, snr_db, 3, noise=noise)
    for detector, g, threshold in (
        (Optimal(), power / (1 + power), level),
        (Simple(), np.full_like(power, mean / (1 + mean)), np.log1p(mean) / 2),
        (tuned.detector, grid.symbol(tuned.coefficients), level),
    ):
        for each in (detector, detector.frozen_at(signal, snr_db, noise)):
            found = error_exponents(signal, snr_db, each, noise=noise)
            assert_allclose([found.e0, found.e1], grid.exponents(g, 1 + power, threshold, parts), rtol=1e-9)
    assert g.min() > -1e-9 and tuned.exponent == approx(found.exponent, rel=1e-9)


@pytest.mark.slow
@every_receiver
@pytest.mark.parametrize("detector", [Tuned(2), Tuned(2, False), Ratio(2)], ids=repr)
def test_a_general_optimiser_finds_the_same_design(signal, shape, detector):
    design = error_exponents(signal, -3, detector, noise=Noise(shape))
    f1, parts = 1 + grid.power(signal, -3, shape)[::8], 1 + signal.iq
    level, waves = (
        np.log(f1).mean() / 2 * (detector != Ratio(2)),
        np.exp(-1j * np.outer(grid.OMEGA[::8], range(3))),
    )

    def exponents(x):
        response = waves @ [x[0], x[1] + 1j * x[2], x[3] + 1j * x[4]]
        g = np.abs(response) ** 2 if detector == Tuned(2) else response.real
        alarm = x[5] * level + np.log(np.maximum(1 - x[5] * g, 1e-30)).mean() / 2
        miss = np.log(np.maximum(1 + x[6] * f1 * g, 1e-30)).mean() / 2 - x[6] * level
        return parts * np.array([alarm, miss]) / design.exponent

    first = np.mean(f1 * waves[:, 1].conj()) / f1.mean()
    start = [
        0.5 if level else -0.1 * abs(first) ** 2,
        0.2 * first.real,
        0.2 * first.imag,
        0.01,
        0.01,
        0.5,
        0.3,
        0,
    ]
    found = minimize(
        lambda x: -0.01 * x[7],
        start,
        method="SLSQP",
        bounds=[(-2, 2)] * 5 + [(0.05, 1.5), (0.01, 1.5), (None, None)],
        constraints={"type": "ineq", "fun": lambda x: exponents(x) - x[7]},
        options={"ftol": 1e-14, "maxiter": 2000},
    )
    assert exponents(found.x).min() == approx(1, rel=1e-6)


@pytest.mark.slow
def test_the_order_of_the_detectors_at_random_receivers():
    rng = np.random.default_rng(5)
    for _ in range(12):
        poles = (1 - 10 ** rng.uniform(-3, 0, 4)) * np.exp(2j * np.pi * rng.random(4))
        signal, noise = ARMA(a=np.poly(poles[:2])), Noise(ARMA(a=np.poly(0.9 * poles[2:])))
        problem = Problem(signal, rng.uniform(-40, 40), noise)
        known = problem.exponents([Simple(), Tuned(0), Tuned(1), Tuned(4), Tuned(4, False), Optimal()])
        blind = problem.exponents([Ratio(1), Ratio(4), Tuned(4, False)])
        for ladder in (known, blind):
            assert (ladder.exponent[1:] >= ladder.exponent[:-1] * (1 - 1e-6)).all(), problem
            assert_allclose(ladder.e0[1:], ladder.e1[1:], rtol=1e-6)


def test_a_curve_of_ratio_designs_holds_its_points_and_is_zero_where_the_signal_is_white():
    signals = [GaussMarkov(a) for a in (0, 1e-4, 0.5, 0.9, 0.9999)]
    for snr_db in (-40, -10, 80):
        curve = error_exponents(signals, snr_db, Ratio(4))
        points = [error_exponents(each, snr_db, Ratio(4)).exponent for each in signals[1:]]
        assert_allclose(curve.exponent, [0, *points], rtol=1e-6)
        again = error_exponents(signals[3], snr_db, curve.detector[3])
        assert isinstance(curve.detector[3], BandedRatio) and again.exponent == approx(points[2], rel=1e-6)


@pytest.mark.parametrize("shape", [shape for _, shape in RECEIVERS.values()], ids=repr)
def test_the_taps_make_the_noise_white(shape):
    taps = Noise(shape, variance=0.04).taps
    left = 0.04 * grid.spectrum(shape) * np.abs(np.fft.fft(taps, grid.OMEGA.size)) ** 2
    assert_allclose(left, 1, rtol=1e-6)


@pytest.mark.slow
def test_a_filter_that_cannot_be_exact_stops_at_257_taps():
    assert Noise(Spectrum(lambda omega: 1 + 9 * (omega < 1))).taps.size == 257


def test_noise_of_the_signals_own_colour_makes_it_white():
    white = error_exponents(GaussMarkov(0), 3, Optimal()).exponent
    for shape in (MARKOV, ARMA(a=[1, -0.9])):
        assert error_exponents(MARKOV, 3, Simple(), noise=Noise(shape)).exponent == approx(white, rel=1e-9)


def test_a_tint_is_one_more_pole():
    for shape in (None, GaussMarkov(0.5), ARMA([1, 0.6])):
        expected = grid.spectrum(shape) * grid.spectrum(GaussMarkov(0.2))
        assert_allclose(
            Noise(shape).tinted(0.2).shape.spectrum(grid.OMEGA), expected / expected.mean(), 1e-10
        )


def test_the_walls_of_tandra_and_sahai():
    walls = [snr_wall(MARKOV, Simple(), noise=Noise(uncertainty_db=each)) for each in (0.1, 0.5, 1, 2)]
    assert walls == approx([-13.37, -6.37, -3.33, -0.20], abs=0.005)
    assert snr_wall(MARKOV, Simple()) is snr_wall(MARKOV, Ratio(1), noise=Noise(uncertainty_db=1)) is None
    assert snr_wall(MARKOV, Banded([0, 1]), noise=Noise(uncertainty_db=1)) is None
    assert snr_wall(MARKOV, Banded([1, -1]), noise=Noise(uncertainty_db=1)) == np.inf


@pytest.mark.slow
@every_receiver
def test_at_the_wall_the_two_limits_meet(signal, shape):
    noise, spread = Noise(shape, uncertainty_db=0.7), 10**0.07
    for detector in (Optimal(), Simple(), Tuned(2)):
        wall = snr_wall(signal, detector, noise=noise)
        g = Problem(signal, wall, noise).symbol(detector, grid.OMEGA)
        assert (g * (1 / spread + grid.power(signal, wall, shape))).mean() == approx(
            spread * g.mean(), rel=1e-8
        )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Noise(BandLimited(high=0.2)), "falls to zero .* add a white one"),
        (lambda: Noise(Triangular(7)), "falls to zero"),
        (lambda: Noise(ARMA([1, -2 * np.cos(1), 1])), "falls to zero near 0.1592"),
        (lambda: Noise(IQ(ARMA([1, 1]), 0.123)), "falls to zero"),
        (lambda: Noise(Spectrum(lambda omega: (omega - 1) ** 2)), "falls to zero"),
        (lambda: Noise(Tabulated([0, 1, np.pi], [1, 0, 1])), "falls to zero"),
        (lambda: Noise(0.5), "shape must be a signal"),
        (lambda: Noise(variance=0), "variance must be"),
        (lambda: Noise(uncertainty_db=-1), "uncertainty_db must be"),
        (lambda: IQ(MARKOV, 0.6), "centre must be"),
        (lambda: Ratio(0), "m must be a whole number from 1"),
        (lambda: Banded([1j, 1]), "real at lag 0"),
        (lambda: error_exponents(MARKOV, 0, Simple(), noise=MARKOV), "noise must be a Noise"),
        (lambda: error_exponents(GaussMarkov(0), 0, Ratio(2)), "needs a correlated signal"),
        (lambda: error_exponents(Resonance(0.25, 0.9), 0, Ratio(1)), "white at lag 1.*larger m"),
        (lambda: error_probabilities(MARKOV, 0, Ratio(1), 9, noise=Noise(ARMA(a=[1, -0.9]))), "is white"),
        (lambda: error_exponents(MARKOV, 0, Banded([1, 0.1j])), "coefficients are complex"),
        (lambda: error_exponents(MARKOV, 0, Simple(), noise=Noise(UNEVEN)), "noise is I/Q"),
        (lambda: error_exponents(MARKOV, 0, Simple().frozen_at(UNEVEN, 0)), "frozen for I/Q"),
        (lambda: detect(MARKOV, 0, Simple(), [1j, 2]), r"must be real.*IQ\(signal"),
        (lambda: detect(UNEVEN, 0, Simple(), [1, 2]), "must be complex"),
        (lambda: detect(MARKOV, 0, Simple(), [1], noise=Noise(GaussMarkov(0.5))), "at least 2 samples"),
        (lambda: detect(MARKOV, 0, Simple(), [1], noise=Noise(variance=2), noise_variance=2), "left out"),
    ],
)
def test_a_combination_with_no_answer_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@every_receiver
def test_detect_whitens_and_then_gives_the_dense_statistic(signal, shape):
    noise, n, rng = Noise(shape, variance=4), 60, np.random.default_rng(0)
    y = rng.standard_normal((5, n + noise.taps.size - 1, 2)) @ [1, 1j if signal.iq else 0]
    white, sigma = lfilter(noise.taps, 1, y)[:, -n:], grid.matrix(1 + grid.power(signal, 3, shape), n)
    b = design_banded(signal, 3, 2, noise=noise).coefficients
    for detector, q in (
        (Optimal(), np.eye(n) - np.linalg.inv(sigma)),
        (Tuned(2), grid.matrix(grid.symbol(b), n)),
    ):
        found = detect(signal, 3, detector, y, noise=noise, prior=0.2)
        assert_allclose(found.statistic, np.einsum("ri,ij,rj->r", white.conj(), q, white).real, rtol=1e-9)
        assert found.threshold == approx(np.linalg.slogdet(sigma)[1] + np.log(4) * (2 - signal.iq), rel=1e-9)
