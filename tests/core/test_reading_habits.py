"""How loggers and receivers write: rows out of order or of several series, wrapped values, spectra."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter, periodogram, welch

from detection_core import GaussMarkov, ReadError
from detection_core.reading import Options, read_bytes
from tests.codes import refused

W = np.random.default_rng(7).standard_normal((2, 100_000))
POLE = 0.8 * np.exp(0.6j)
Y, Z = lfilter([1], [1, -0.8], W[0]), lfilter([1], [1, -POLE], W[0] + 1j * W[1])
X, OTHER, N = Y[:1200].round(6), Y[5000:6200].round(6), np.arange(1200)


def read(heading, *columns, **options):
    lines = [heading, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]
    return read_bytes("\n".join(lines).encode(), Options(**options))


@pytest.mark.parametrize("order", [np.random.default_rng(0).permutation(N), np.argsort(N.astype(str))])
@pytest.mark.parametrize(
    "heading, times", [("t", N), ("Time (s)", N / 50), ("day", np.datetime64("2001-01-01") + N)]
)
def test_rows_are_put_in_the_order_of_their_clock(order, heading, times):
    reading = read(f"{heading},x", times[order], X[order])
    assert np.array_equal(reading.y, X)
    assert reading.warnings == [f"The rows were out of order, and were sorted by “{heading}”."]


def test_rows_sorted_by_value_never_give_the_clock_as_the_signal():
    order = np.argsort(X)
    with pytest.raises(ReadError) as asked:
        read("t,x", N[order], X[order])
    assert asked.value.option == "column"
    assert np.array_equal(read("t,x", N[order], X[order], column="x").y, X)


def test_a_clock_that_passes_midnight_is_not_sorted():
    times = [f"{at // 3600 % 24:02}:{at // 60 % 60:02}:{at % 60:02}" for at in N + 86_000]
    reading = read("time,x", times, X)
    assert np.array_equal(reading.y, X) and not reading.warnings


def test_held_values_are_not_means_of_periods():
    assert np.array_equal(read("x", np.repeat(X, 4)).y, np.repeat(X, 4))


def test_a_stuck_sensor_is_asked_about_and_can_be_dropped():
    values = np.r_[X[:600], np.full(600, X[600])]
    with refused("outliers"):
        read("x", values)
    dropped = read("x", values, suspects="drop")
    assert np.array_equal(dropped.y, np.r_[X[:600], [np.nan] * 600], equal_nan=True)


@pytest.mark.parametrize("period, start", [(360, 0), (2 * np.pi, -np.pi), (2**12, 0)])
def test_angles_and_unsigned_counts_that_wrap_are_warned_of(period, start):
    assert read("x", X * period / 25 % period + start, suspects="keep").warnings[0].code == "poor-fit"
    assert not read("x", (X - X.min()) / np.ptp(X) * period + start).warnings


def test_clipping_is_warned_of_and_a_floor_at_zero_is_not():
    assert read("x", np.clip(X, -1, 1)).warnings[0].code == "poor-fit"
    assert not read("x", np.maximum(X, 0)).warnings


@pytest.mark.parametrize("pattern", ["{:8.3f}{:8.3f}", "{:11.4E}{:11.4E}"])
def test_columns_of_fixed_width_may_touch(pattern):
    values = (100 * X).round(2)
    text = "\n".join(pattern.format(at, each) for at, each in enumerate(values))
    assert np.array_equal(read_bytes(text.encode(), Options()).y, values)


def test_a_column_of_ranges_stays_one_column():
    text = "\n".join(f"{at / 2}-{at / 2 + 0.5} {each}" for at, each in enumerate(X))
    assert np.array_equal(read_bytes(text.encode(), Options()).y, X)


def test_decimal_commas_between_commas_are_refused():
    with refused("other-format"):
        read("t,x", N, [f"{each + 50:.3f}".replace(".", ",") for each in X], column="x")
    # R heads no column of row names.
    counts = (100 * X).round()
    assert np.array_equal(read("x,y", N + 1, counts.astype(int), N % 7, column="x").y, counts)


def test_a_rank_is_no_clock():
    assert np.array_equal(read("rank,x", X.argsort().argsort(), X, column="x").y, X)


@pytest.mark.parametrize("labels", [["temp", "hum"], [0, 1]])
def test_series_that_take_turns_are_named(labels):
    with pytest.raises(ReadError, match=r"seem to be 2 series.*consecutive=True"):
        read("sensor,value", labels * X.size, np.c_[X, OTHER].ravel(), column="value")
    assert not read("sensor,value", labels * 600, X, column="value").warnings


@pytest.mark.parametrize(
    "heading, labels",
    [("part", ["Q1", "Q2", "Q3", "Q4"]), ("season", [1, 2, 3, 4]), ("when", ["am", "pm"] * 2)],
)
def test_seasons_are_not_series_that_take_turns(heading, labels):
    assert not read(f"{heading},x", labels * 300, X + np.tile([3, -3, 2, -2], 300), column="x").warnings


@pytest.mark.parametrize(
    "times", [N // 2, (N / 30).round(2), N - 6 * (N > 700)], ids=["coarse", "rounded", "set back"]
)
def test_a_clock_that_is_only_inexact_is_warned_of(times):
    reading = read("t,x", times, X, column="x")
    assert np.array_equal(reading.y, X) and reading.warnings[0].code == "uneven-times"


@pytest.mark.parametrize(
    "times, values",
    [
        (N % 600, X),
        (np.abs(W[1, :1200]).cumsum(), X),
        (np.datetime64("2020-01-01") + N // 8, X.reshape(8, -1).T.ravel()),
    ],
    ids=["stacked", "irregular", "eight in turn"],
)
def test_rows_that_are_not_one_series_in_even_steps_are_asked_about(times, values):
    with refused("uneven-times"):
        read("t,x", times, values, column="x")
    assert np.array_equal(read("t,x", times, values, column="x", consecutive=True).y, values)


@pytest.mark.parametrize("times", [N / 50, np.datetime64("2001-01-01") + N])
def test_the_latest_row_may_come_first(times):
    reading = read("t,I,Q", times[::-1], Z.real[1199::-1], Z.imag[1199::-1])
    assert np.array_equal(reading.y, Z[:1200]) and not reading.warnings


@pytest.mark.slow
@pytest.mark.parametrize("window", ["hann", "hamming", "boxcar"])
@pytest.mark.parametrize("samples, pole", [(Y + 5, 0.8), (Z + 3 - 1j, POLE)])
@pytest.mark.parametrize("heading", ["f,power", "f,dB"])
def test_a_mean_left_in_a_spectrum_is_named_and_can_be_dropped(window, samples, pole, heading):
    cycles, power = welch(samples, 1, window, 512, detrend=False, return_onesided=np.isrealobj(samples))
    table = heading, cycles, 10 * np.log10(power) if "dB" in heading else power / power.mean()
    with pytest.raises(ReadError, match="mean that was left in"):
        read(*table, kind="spectrum")
    assert abs(read(*table, kind="spectrum", suspects="drop").signal.autocorrelation(1) - pole) < 0.007


@pytest.mark.slow
def test_an_honest_peak_at_zero_is_no_mean():
    for a in (0.9, 0.99, 0.9999):
        for size in (33, 129, 1025):
            cycles = np.linspace(0, 0.5, size)
            assert not read(
                "f,p", cycles, GaussMarkov(a).spectrum(2 * np.pi * cycles), kind="spectrum"
            ).suspects
    for start in range(0, 40_000, 1000):
        found = read("f,p (W)", *periodogram(Y[start : start + 1024]), kind="spectrum", suspects="keep")
        assert not any("has a line" in each.message for each in found.suspects)


def test_both_sides_without_frequencies_are_asked_about():
    both, one = welch(Z, return_onesided=False)[1], welch(Y)[1]
    for power in (both, np.fft.fftshift(both)):
        with refused("real-or-iq"):
            read("p (W)", power, kind="spectrum")
    for power in (one, one[:-1]):
        assert not read("p (W)", power, kind="spectrum", suspects="drop").warnings


def test_a_trace_at_radio_frequencies_is_counted_from_its_centre():
    cycles, power = map(np.fft.fftshift, welch(Z, return_onesided=False, detrend=False))
    table = "Frequency (MHz),Power (dBm)", 433.92 + 2.4 * cycles, 10 * np.log10(power)
    with pytest.raises(ReadError) as asked:
        read(*table, kind="spectrum")
    assert asked.value.choices[0][0] == 2.4e6
    reading = read(*table, kind="spectrum", sample_rate=2.4e6)
    assert reading.signal.autocorrelation(1) == approx(POLE, abs=0.007)
    assert any("centre of 433.92 MHz" in each for each in reading.notes)


def test_lags_that_skip_are_asked_about():
    lags = np.arange(0, 40, 2)
    with pytest.raises(ReadError, match=r"steps of 2.*consecutive=True"):
        read("lag,acf", lags, 0.8**lags, kind="autocorrelation")
    assert not read("lag (ms),acf", lags, 0.8**lags, kind="autocorrelation").warnings


CYCLES = np.linspace(0, 0.5, 129)
POWER = GaussMarkov(0.8).spectrum(2 * np.pi * CYCLES)


@pytest.mark.parametrize("name", ["Power (avg)", "Spectrum (ch1)", "PSD (re 1 uPa^2/Hz)", "уровень (дБ)"])
def test_only_a_unit_of_power_rules_out_decibels(name):
    with refused("which-scale"):
        read(f"f,{name}", CYCLES, 60 + 10 * np.log10(POWER), kind="spectrum")


@pytest.mark.parametrize(
    "heading", ["f,power (not dB)", "f,dbl_power", "# converted from dB\nf,psd", "# source: runs.db\nf,psd"]
)
def test_a_mention_of_decibels_does_not_convert_power(heading):
    assert read(heading, CYCLES, POWER, kind="spectrum").signal.autocorrelation(1) == approx(0.8, abs=1e-3)


def test_decibels_that_may_be_a_gains_are_asked_about():
    with refused("which-scale"):
        read("# Attenuation (dB): auto\nf,psd", CYCLES, POWER, kind="spectrum")


def test_an_autocorrelation_in_decibels_is_refused():
    with refused("bad-values"):
        read("lag,acf (dB)", N[:30], 20 - N[:30] / 2, kind="autocorrelation")


@pytest.mark.parametrize("a", [0, 0.5, 0.9])
@pytest.mark.parametrize("options", [{}, {"detrend": False}, {"nperseg": 1024}])
def test_an_ordinary_welch_estimate_reads_without_a_question(a, options):
    cycles, power = welch(2 * lfilter([1], [1, -a], W[0]), **options)
    reading = read("f,psd", cycles, power, kind="spectrum")
    assert reading.signal.autocorrelation(1) == approx(a, abs=0.007) and np.array_equal(reading.y, power)
