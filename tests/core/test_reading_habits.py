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
    assert np.array_equal(read("time,x", times, X).y, X)


def test_held_values_are_not_means_of_periods():
    assert np.array_equal(read("x", np.repeat(X, 4)).y, np.repeat(X, 4))


def test_a_stuck_sensor_is_named_and_can_be_dropped():
    values = np.r_[X[:600], np.full(600, X[600])]
    (suspect,) = read("x", values).suspects
    assert suspect.lines == tuple(range(603, 1202)) and not suspect.dropped
    assert np.array_equal(read("x", values, suspects="drop").y, X[:601])


@pytest.mark.parametrize("period, start", [(360, 0), (360, -180), (2 * np.pi, -np.pi)])
def test_an_angle_that_wraps_is_warned_of(period, start):
    assert read("x", X * period / 25 % period + start).warnings[0].code == "wrap-around"
    assert not read("x", (X - X.min()) / np.ptp(X) * period + start).warnings


def test_clipping_is_warned_of_and_a_floor_at_zero_is_not():
    clipped = np.clip(X, -1, 1)
    assert f"{np.mean(np.abs(X) >= 1):.0%} of the values" in read("x", clipped).warnings[0]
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
    with refused("ambiguous-commas"):
        read("t,x", N, [f"{each + 50:.3f}".replace(".", ",") for each in X], column="x")
    # R heads no column of row names.
    counts = (100 * X).round()
    assert np.array_equal(read("x,y", N + 1, counts.astype(int), N % 7, column="x").y, counts)


def test_a_rank_is_no_clock():
    assert np.array_equal(read("rank,x", X.argsort().argsort(), X, column="x").y, X)


@pytest.mark.parametrize("labels", [["temp", "hum"], [0, 1]])
def test_series_that_take_turns_are_named(labels):
    reading = read("sensor,value", labels * X.size, np.c_[X, OTHER].ravel(), column="value")
    assert "seem to be 2 series" in reading.warnings[0]
    assert not read("sensor,value", labels * 600, X, column="value").warnings


@pytest.mark.parametrize(
    "heading, labels",
    [("part", ["Q1", "Q2", "Q3", "Q4"]), ("season", [1, 2, 3, 4]), ("when", ["am", "pm"] * 2)],
)
def test_seasons_are_not_series_that_take_turns(heading, labels):
    assert not read(f"{heading},x", labels * 300, X + np.tile([3, -3, 2, -2], 300), column="x").warnings


@pytest.mark.parametrize("times", [N // 2, N % 600])
def test_a_clock_that_repeats_is_warned_of(times):
    assert read("t,x", times, X, column="x").warnings[0].code in ("uneven-times", "several-series")


@pytest.mark.parametrize("bits, gain", [(8, 10), (12, 50), (16, 1000), (24, 1000)])
def test_signed_counts_written_without_their_sign_are_warned_of(bits, gain):
    counts = (gain * X).round().astype(int)
    assert any(f"{bits}-bit range" in each for each in read("adc", counts % 2**bits).warnings)
    square = np.where(N % 100 < 50, 0.1, 0.9) * 2**bits + counts // 10
    for honest in (counts + 2 ** (bits - 1), square.astype(int), np.abs(counts)):
        assert not any("-bit" in each for each in read("adc", honest).warnings)


@pytest.mark.slow
@pytest.mark.parametrize("window", ["hann", "hamming", "boxcar"])
@pytest.mark.parametrize("samples, pole", [(Y + 5, 0.8), (Z + 3 - 1j, POLE)])
@pytest.mark.parametrize("heading", ["f,power", "f,dB"])
def test_a_mean_left_in_a_spectrum_is_named_and_can_be_dropped(window, samples, pole, heading):
    cycles, power = welch(samples, 1, window, 512, detrend=False, return_onesided=np.isrealobj(samples))
    table = heading, cycles, 10 * np.log10(power) if "dB" in heading else power
    (suspect,) = read(*table, kind="spectrum").suspects
    assert suspect.lines[0] == 2 and not suspect.dropped and "mean that was left in" in suspect.message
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
        assert not read("f,p", *periodogram(Y[start : start + 1024]), kind="spectrum").suspects


def test_both_sides_without_frequencies_are_warned_of():
    both, one = welch(Z, return_onesided=False)[1], welch(Y)[1]
    for power in (both, np.fft.fftshift(both)):
        assert read("p", power, kind="spectrum").warnings[0].code == "maybe-two-sided"
    for power in (one, one[:-1]):
        assert not read("p", power, kind="spectrum").warnings


def test_a_trace_at_radio_frequencies_is_counted_from_its_centre():
    cycles, power = map(np.fft.fftshift, welch(Z, return_onesided=False, detrend=False))
    table = "Frequency (MHz),Power (dBm)", 433.92 + 2.4 * cycles, 10 * np.log10(power)
    with pytest.raises(ReadError) as asked:
        read(*table, kind="spectrum")
    assert asked.value.choices[0][0] == 2.4e6
    reading = read(*table, kind="spectrum", sample_rate=2.4e6)
    assert reading.signal.autocorrelation(1) == approx(POLE, abs=0.007)
    assert any("centre of 433.92 MHz" in each for each in reading.notes)


def test_lags_that_skip_are_warned_of():
    lags = np.arange(0, 40, 2)
    assert "steps of 2" in read("lag,acf", lags, 0.8**lags, kind="autocorrelation").warnings[0]
    assert not read("lag (ms),acf", lags, 0.8**lags, kind="autocorrelation").warnings
