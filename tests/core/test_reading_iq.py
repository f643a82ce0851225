"""Complex recordings and autocorrelations, and spectra whose sides differ."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.io import savemat, wavfile
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter, welch

from detection_core import ReadError
from detection_core.reading import Options, read_bytes
from tests.codes import refused

POLE = 0.8 * np.exp(0.7j)
NOISE = np.random.default_rng(0).standard_normal((20_000, 2)) @ [1, 1j]
LONG = lfilter([1], [1, -POLE], NOISE).round(4)
Z = LONG[:200]
LAGS = np.arange(12)


def read(data, **options):
    return read_bytes(data.encode() if isinstance(data, str) else data, Options(**options))


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def npy(array):
    return written(lambda to: np.save(to, array))


def rows(pattern, values=Z):
    return "".join(pattern.format(i=i, z=z) + "\n" for i, z in enumerate(values.tolist()))


SAME = {
    "npy": npy(Z),
    "npy with time": npy(np.c_[np.arange(200), Z]),
    "npz": written(lambda to: np.savez(to, x=Z, fs=1e6)),
    "npz in parts": written(lambda to: np.savez(to, Q=Z.imag, I=Z.real)),
    "mat": written(lambda to: savemat(to, {"x": Z})),
    "mat version 4": written(lambda to: savemat(to, {"x": Z}, format="4")),
    "savetxt": written(lambda to: np.savetxt(to, Z)),
    "pandas": ",0\n" + rows("{i},{z}"),
    "writematrix": rows("{z.real}{z.imag:+}i"),
    "MATLAB's console": rows("  {z.real:.4f} {z.imag:+.4f}i")
    .replace(" +", " + ")
    .replace(" -", " - ")
    .replace("  - ", " -"),
    "decimal commas": rows("{i};{z.real}{z.imag:+}i").replace(".", ","),
    "NumPy's print": str(Z),
    "a Python list": str(Z.tolist()),
    "I and Q": "t,I,Q\n" + rows("{i},{z.real},{z.imag}"),
    "im and re": "Im (V)\tRe (V)\n" + rows("{z.imag}\t{z.real}"),
    "longer names": "rx_real,rx_imag,gain\n" + rows("{z.real},{z.imag},{z.real:.0f}"),
}


@pytest.mark.parametrize("name", SAME)
def test_complex_samples_in_any_form(name):
    reading = read(SAME[name])
    assert reading.y.tolist() == Z.tolist() and reading.signal.iq and not reading.warnings


@pytest.mark.parametrize(
    "data",
    [rows("{z.real} {z.imag}"), written(lambda to: wavfile.write(to, 8000, np.c_[Z.real, Z.imag]))],
    ids=["text", "wav"],
)
def test_two_unnamed_columns_are_offered_as_iq(data):
    with pytest.raises(ReadError, match="iq=True"):
        read(data)
    assert read(data, iq=True).y.tolist() == Z.tolist()


def test_one_argument_forces_either():
    assert (
        read(npy(Z), iq=False).signal == read(npy(Z.real)).signal == read(SAME["I and Q"], column="I").signal
    )
    assert read(npy(Z.real), iq=True).signal.iq and not read(npy(Z.real + 0j)).signal.iq
    assert read(npy(NOISE)).signal.iq and read(npy(NOISE)).order == 0


def test_the_fit_finds_the_pole_and_solves_the_hermitian_equations():
    reading = read(npy(LONG + 3 - 2j))
    assert reading.signal.a == approx([1, -POLE], abs=0.01)
    y = LONG - LONG.mean()
    sums = np.array([np.vdot(y[: y.size - lag], y[lag:]) for lag in range(5)])
    assert_allclose(read(npy(LONG), order=4).signal.a[1:], -solve_toeplitz(sums[:4], sums[1:]), atol=1e-10)
    turns, power = map(np.fft.fftshift, welch(y, nperseg=2048, detrend=False, return_onesided=False))
    assert_allclose(reading.spectrum, [2 * np.pi * turns, power / power.mean()], rtol=1e-9)


def test_gaps_codes_trends_and_tones_in_complex_samples():
    values = LONG + 0.001j * np.arange(LONG.size)
    values[np.random.default_rng(1).random(LONG.size) < 0.2] = np.nan
    values[7] = 1 - 9999j
    reading = read(npy(values), detrend=True, order=1, suspects="drop")
    assert reading.signal.autocorrelation(1) == approx(POLE, abs=0.015) and reading.suspects[0].lines == (8,)
    assert "as a tone" in read(npy(np.exp(-0.4j * np.pi * np.arange(500)) + 0.01 * NOISE[:500])).warnings[0]
    assert read(npy(LONG.real * (1 + 1j))).warnings[0].startswith("The model does not fit: it is circular")


@pytest.mark.parametrize(
    "lags", [LAGS, np.arange(-11, 12), np.arange(-12, 12), np.arange(-11, 3)], ids=range(4)
)
def test_a_complex_autocorrelation(lags):
    values = 3 * 0.8 ** np.abs(lags) * np.exp(0.7j * lags)
    parts = "lag,re,im\n" + "".join(f"{k},{z.real},{z.imag}\n" for k, z in zip(lags, values, strict=True))
    for data in [parts] + [npy(values)] * int(lags[-1] > 3):
        assert read(data, kind="autocorrelation").signal.autocorrelation(LAGS) == approx(POLE**LAGS, abs=1e-9)


def test_complex_lags_that_end_or_are_impossible():
    assert read("1+0j\n0.1+0.3j\n0j\n", kind="autocorrelation").signal.autocorrelation([1, 2]) == approx(
        [0.1 + 0.3j, 0]
    )
    with pytest.raises(ReadError, match="positive definite at lag 2"):
        read(npy([1, 0.9j, 0.9]), kind="autocorrelation")
    shrunk = read(npy([1, 0.9j, 0.9]), kind="autocorrelation", repair=True).signal.autocorrelation([1, 2])
    assert shrunk[0] == approx(1j * shrunk[1]) and 0.4 < shrunk[1].real < 0.9


def table(cycles, unit=1, pole=POLE):
    power = np.abs(1 - pole * np.exp(-2j * np.pi * cycles)) ** -2
    return "".join(f"{f * unit},{p}\n" for f, p in zip(cycles, power, strict=True))


TURN = np.arange(256) / 256


@pytest.mark.parametrize(
    "cycles", [np.fft.fftfreq(256), TURN, np.r_[TURN, 1], np.r_[TURN, 1] - 0.5, TURN - 0.25], ids=range(5)
)
@pytest.mark.parametrize(
    ("head", "unit", "rate"), [("cycles,P\n", 1, None), ("kHz,P\n", 8, 8000), ("rad,P\n", 2 * np.pi, None)]
)
def test_a_spectrum_whose_sides_differ_is_iq(cycles, head, unit, rate):
    reading = read(head + table(cycles, unit), kind="spectrum", sample_rate=rate)
    assert_allclose(reading.signal.autocorrelation(LAGS), POLE**LAGS * np.sinc(LAGS / 256) ** 2, atol=1e-9)
    assert not reading.warnings


def test_the_sides_of_a_spectrum_on_request():
    cycles, exact = np.fft.fftfreq(256), np.sinc(1 / 256) ** 2
    averaged = read(table(cycles), kind="spectrum", iq=False)
    assert averaged.signal.autocorrelation(1) == approx(POLE.real * exact)
    assert not averaged.signal.iq and not read(table(cycles, pole=0.8), kind="spectrum").signal.iq
    for even in (table(cycles, pole=0.8), table(TURN[:129], pole=0.8)):
        signal = read(even, kind="spectrum", iq=True).signal
        assert signal.iq and signal.autocorrelation(1) == approx(0.8 * exact)


def test_a_partial_or_a_long_two_sided_table():
    part = "cycles,P (W)\n" + table(np.linspace(-0.1, 0.3, 50))
    with refused("repair"):
        read(part, kind="spectrum")
    power = read(part, kind="spectrum", repair=True).signal.spectrum(2 * np.pi * np.array([-0.2, 0.2, 0.4]))
    assert (power > 0).tolist() == [False, True, False]
    long = read(table(np.fft.fftfreq(8192)), kind="spectrum").signal
    assert_allclose(long.autocorrelation(LAGS), POLE**LAGS, atol=3e-4)
