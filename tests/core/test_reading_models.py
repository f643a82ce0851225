import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

from detection_core import (
    ARMA,
    GaussMarkov,
    ReadError,
    ReadWarning,
    Simple,
    Triangular,
    error_exponents,
    read_signal,
)
from tests.routes import DATA, ROOT

EXAMPLES = ROOT / "assets" / "examples"
TRUE = ARMA(a=[1, -1.2, 0.6])
RECORD = lfilter([1], TRUE.a, np.random.default_rng(0).standard_normal(20_000))
LAGS = np.arange(30)


@pytest.fixture
def saved(tmp_path):
    def save(*columns, header=""):
        np.savetxt(path := tmp_path / "data.csv", np.c_[columns], delimiter=",", header=header, comments="")
        return path

    return save


def test_sunspots():
    assert round(read_signal(EXAMPLES / "sunspots.csv").autocorrelation(1), 2) == 0.82


def test_co2_reports_its_gaps_and_its_trend():
    with pytest.warns(ReadWarning) as warned:
        read_signal(DATA / "co2.csv")
    assert "59 missing" in str(warned[0].message) and "has a trend" in str(warned[1].message)
    with pytest.warns(ReadWarning) as warned:
        read_signal(DATA / "co2.csv", detrend=True)
    assert not any("trend" in str(each.message) for each in warned)


def test_the_fit_finds_the_order_and_solves_the_yule_walker_equations(saved):
    assert read_signal(saved(RECORD + 100)).a == approx(TRUE.a, abs=0.02)
    y = RECORD - RECORD.mean()
    sums = np.array([y[lag:] @ y[: y.size - lag] for lag in range(6)])
    assert_allclose(
        read_signal(saved(RECORD), order=5).a[1:], -solve_toeplitz(sums[:5], sums[1:]), atol=1e-10
    )


def test_a_trend_is_removed_on_request(saved):
    path = saved(RECORD + np.linspace(0, 50, RECORD.size))
    assert read_signal(path, detrend=True).a == approx(TRUE.a, abs=0.02)


def test_gaps_are_reported_and_never_closed_up(saved):
    """Closing up a fifth of the samples would lower the lag-1 correlation from 0.75 to 0.64."""
    kept, time = np.random.default_rng(1).random(RECORD.size) > 0.2, np.arange(RECORD.size)
    with pytest.warns(ReadWarning, match=f"{np.count_nonzero(~kept):,} missing"):
        marked = read_signal(saved(time, np.where(kept, RECORD, np.nan)), order=2)
    with pytest.warns(ReadWarning, match="time column skips"):
        skipped = read_signal(saved(time[kept], RECORD[kept]), order=2)
    assert [marked.autocorrelation(1), skipped.autocorrelation(1)] == approx([0.75, 0.75], abs=0.015)


@pytest.mark.parametrize("signal", [GaussMarkov(0.9), Triangular(10), TRUE], ids=repr)
def test_an_autocorrelation_gives_the_exponents_of_its_signal(signal, saved):
    both = np.arange(-29, 30)
    for columns in (
        [3 * signal.autocorrelation(LAGS)],
        [LAGS, signal.autocorrelation(LAGS)],
        [both, signal.autocorrelation(both)],
    ):
        found = read_signal(saved(*columns), kind="autocorrelation")
        assert error_exponents(found, 10, Simple()).are == approx(
            error_exponents(signal, 10, Simple()).are, rel=1e-9
        )


def test_an_impossible_autocorrelation_is_refused_or_repaired_aloud(saved):
    path = saved([1, 0.9, 0.1, 0.7])
    with pytest.raises(ReadError, match=r"positive definite at lag 2.*repair=True"):
        read_signal(path, kind="autocorrelation")
    with pytest.warns(ReadWarning, match="Repaired"):
        shrink = read_signal(path, kind="autocorrelation", repair=True).autocorrelation([1, 2, 3]) / [
            0.9,
            0.1,
            0.7,
        ]
    assert 0.5 < shrink[0] < 1 and shrink == approx([shrink[0]] * 3, rel=1e-6)


HALF, CENTRED, TURN = np.linspace(0, 0.5, 257), np.fft.fftshift(np.fft.fftfreq(512)), np.arange(512) / 512


@pytest.mark.parametrize("cycles", [HALF, HALF[::-1], CENTRED, TURN, np.fft.fftfreq(512)], ids=range(5))
@pytest.mark.parametrize(
    ("unit", "header", "options"),
    [
        (1, "", {}),
        (2 * np.pi, "", {}),
        (1, "f,PSD (dB)", {}),
        (2 * np.pi, "omega,level", {"scale": "db", "unit": "rad"}),
        (8000, "Frequency (Hz),power", {"sample_rate": 8000}),
        (8, "Frequency (kHz),power", {"sample_rate": 8000}),
        (1, "f,ASD", {"scale": "amplitude"}),
    ],
    ids=str,
)
def test_a_spectrum_in_any_unit_and_layout(cycles, unit, header, options, saved):
    power = TRUE.spectrum(2 * np.pi * cycles)
    scale = "db" if "dB" in header else options.get("scale")
    values = {"db": 10 * np.log10(power), "amplitude": np.sqrt(power), None: power}[scale]
    found = read_signal(saved(cycles * unit, values, header=header), kind="spectrum", **options)
    # The trapezoid rule is exact for a smooth periodic f, and straight lines scale lag k by sinc².
    assert_allclose(
        found.autocorrelation(LAGS), TRUE.autocorrelation(LAGS) * np.sinc(LAGS / 512) ** 2, atol=1e-9
    )


@pytest.mark.parametrize(
    ("columns", "header", "option"),
    [
        ((HALF, 1 - 4 * HALF**2 - 0.5), "", "scale"),
        ((HALF * 8000, 1 - HALF**2), "", "unit"),
        ((HALF * 8000, 1 - HALF**2), "Hz,power", "sample_rate"),
        ((HALF / 2, 1 - HALF**2), "cycles,power", "repair"),
        ((HALF, 1 - HALF**2), "cycles,ASD (V/sqrt(Hz))", "scale"),
    ],
)
def test_an_ambiguous_spectrum_is_asked_about(columns, header, option, saved):
    with pytest.raises(ReadError) as asked:
        read_signal(saved(*columns, header=header), kind="spectrum")
    assert asked.value.option == option


@pytest.mark.parametrize(
    ("header", "kind"), [("Frequency (Hz),PSD", "spectrum"), ("lag,acf", "autocorrelation")]
)
def test_another_kind_of_file_is_not_taken_for_a_recording(header, kind, saved):
    with pytest.raises(ReadError, match=f"not a recording. Pass kind='{kind}'"):
        read_signal(saved(LAGS, TRUE.autocorrelation(LAGS), header=header))


def test_a_recording_of_a_frequency_is_a_recording(saved):
    assert read_signal(saved(np.arange(RECORD.size), RECORD, header="t,frequency")) == read_signal(
        saved(RECORD)
    )


def test_weekends_are_closed_up_on_request(saved):
    weekdays = np.arange(RECORD.size) // 5 * 7 + np.arange(RECORD.size) % 5
    with pytest.warns(ReadWarning, match="skips .* consecutive, as asked"):
        found = read_signal(saved(weekdays, RECORD), consecutive=True)
    assert found == read_signal(saved(RECORD))


def test_a_long_table_is_averaged_down(saved):
    cycles = np.linspace(0, 0.5, 20_001)
    found = read_signal(saved(cycles, TRUE.spectrum(2 * np.pi * cycles)), kind="spectrum")
    assert_allclose(found.autocorrelation(LAGS), TRUE.autocorrelation(LAGS), atol=1e-4)


def test_the_example_sequence_is_what_its_caption_says():
    found = read_signal(EXAMPLES / "autocorrelation.csv", kind="autocorrelation")
    assert_allclose(found.autocorrelation(LAGS[:25]), 0.9 ** LAGS[:25] * np.cos(0.6 * LAGS[:25]), atol=1e-6)


@pytest.mark.filterwarnings("ignore::detection_core.ReadWarning")
@pytest.mark.parametrize("a", [0.999, 0.99, -0.99])
@pytest.mark.parametrize("share", [0.1, 0.5])
def test_gaps_do_not_weaken_a_strong_correlation(saved, a, share):
    for seed in range(4):
        y = GaussMarkov(abs(a)).draw(3000, seed=seed) * np.sign(a) ** np.arange(3000)
        whole = read_signal(saved(y)).autocorrelation(1)
        y[np.random.default_rng(seed).random(y.size) < share] = np.nan
        assert read_signal(saved(y)).autocorrelation(1) == approx(whole, abs=0.003)
