"""Files as programs and instruments write them: where the table is, and what its numbers mean."""

import calendar
import csv
import io
import re
import struct
import threading
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.io import savemat, wavfile
from scipy.signal import lfilter, spectrogram, welch

from detection_core import ARMA, GaussMarkov, ReadError, read_signal
from detection_core.reading import Options, read_bytes
from tests.codes import refused

FAULTS = Path(__file__).parents[1] / "data" / "faults"
with open(FAULTS / "expected.tsv", encoding="utf-8") as listing:
    EXPECTED = {row["file"]: row for row in csv.DictReader(listing, delimiter="\t", quoting=csv.QUOTE_NONE)}
ASKED = {
    "pandas_default.csv": "Line 1 ",
    "total_row.csv": "Line 602 ",
    "missing_code.csv": "Lines 52, 53, 335 ",
    "overload.csv": "Line 224 ",
    "count_first.txt": "Line 1 ",
}
X = lfilter([1], [1, -0.7], np.random.default_rng(3).standard_normal(240)).round(4)


def read(data, **options):
    return read_bytes(data.encode() if isinstance(data, str) else data, Options(**options))


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def rows(pattern, values=X):
    return "".join(pattern.format(i=i, t=i / 500, v=v) + "\n" for i, v in enumerate(values.tolist()))


def beside(pattern, settings, empty):
    lines = rows(pattern).splitlines()
    return "\n".join(
        line.replace("@", settings[at] if at < len(settings) else empty) for at, line in enumerate(lines)
    )


def wrapped(head, first, width, separator=",", more="", step=1):
    lines = [
        separator.join([f"{first + at}", *map(str, part)]) + more
        for at, part in enumerate(X.reshape(-1, width))
    ]
    return head + "\n".join(lines[::step]) + "\n"


def workbook(lines, **renamed):
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line)
    source = zipfile.ZipFile(io.BytesIO(written(book.save)))

    def write(stream):
        with zipfile.ZipFile(stream, "w") as archive:
            for name in source.namelist():
                content = source.read(name).decode()
                for old, new in renamed.items():
                    name = name.replace(f"{old}.xml", f"{new}.xml")
                    content = content.replace(f"{old}.xml", f"{new.upper()}.xml")
                archive.writestr(name.replace("xl/", "book/"), content.replace("xl/", "book/"))

    return written(write)


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.filterwarnings("error", "ignore:The series has")
def test_each_file_gives_its_value_once_any_question_is_answered(name):
    arguments = eval(f"dict({EXPECTED[name]['arguments']})")
    if name in ASKED:
        with pytest.raises(ReadError, match=ASKED[name]):
            read_signal(FAULTS / name, **arguments)
        arguments["suspects"] = "drop"
    found = read_signal(FAULTS / name, **arguments).autocorrelation(1)
    assert found == approx(float(EXPECTED[name]["lag_1"]), abs=float(EXPECTED[name]["within"]))


MONTHS = ",".join(calendar.month_abbr[1:])
TEK = [
    "Record Length,240,Points",
    "Sample Interval,2e-3,s",
    "Trigger Point,120,Samples",
    ",,",
    "Source,CH1,",
] * 4
LABVIEW = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nReader_Version\t2\nSeparator\tTab\nDecimal_Separator\t.\n"
    "Multi_Headings\tNo\nDate\t2024/03/01\nTime\t10:15:30.25\n***End_of_Header***\t\n\t\nChannels\t1\t\n"
    "Samples\t240\t\nDate\t2024/03/01\t\nY_Unit_Label\tVolts\t\nX0\t0.0E+0\t\nDelta_X\t0.002000\t\n"
    "***End_of_Header***\t\t\nX_Value\tVoltage\tComment\n"
)
CLEAN = {
    "settings with units": "Model,DS1\nSample rate,500,Hz\nOffset,-0.2\nGain,10\n" + rows("{t},{v}"),
    "settings above one column": "Sample rate: 500 Hz\nPoints = 240\n" + rows("{v}"),
    "settings in two columns above one": "Rate,500\nPoints,240\n" + rows("{v}"),
    "settings with the value first": "500;Hz\n240;points\n" + rows("{t};{v}"),
    "settings and then headings": "Gain\t10\n240\t1\nTime\tCH1\n" + rows("{t}\t{v}"),
    "more settings than rows": "".join(f"Setting {at},{at}\n" for at in range(230)) + rows("{t},{v}"),
    "settings with spaces": "Record Length 240\nGain 10\n" + rows("{t} {v}"),
    "settings below": rows("{t},{v}") + "".join(f"Setting {at},{at}\n" for at in range(20)),
    "a count above two columns": "240\n" + rows("{t},{v}"),
    "a count above a heading": "240\nlevel\n" + rows("{v}"),
    "settings on the left": beside("@,{t},{v},", TEK, ",,"),
    "settings on the left of one column": beside("@;;{v}", ["Rate;500", "Gain;10"], ";"),
    "many settings on the left": beside("@,,{t},{v}", [f"Setting {at},{at * 3.5}" for at in range(25)], ","),
    "a date and a version above": "2024-01-01,10:00:00\nFirmware v1.2,5\n" + rows("{t},{v}"),
    "settings on the right": beside("{t},{v},,@", ["Mean,0.1", "Max,4", "N,240"], ","),
    "settings that lengthen rows": beside("{t}\t{v}@", ["\t\tGain\t10", "\t\tRate\t500"], ""),
    "a summary halfway down": beside("{i},{v},@", [","] * 99 + ["mean,0.1", "sd,1.4"], ","),
    "numbered headings": "0,1\n" + rows("{t},{v}"),
    "a pandas index": ",0\n" + rows("{i},{v}"),
    "a named pandas index": "t,0\n" + rows("{t},{v}"),
    "pandas durations": "t,x\n"
    + "".join(f"0 days 00:{i // 60:02}:{i % 60:02},{v}\n" for i, v in enumerate(X)),
    "a labelled mean": "site,x\n" + rows("north,{v}") + "Mean,0.01\n",
    "a total labelled on its right": rows("{v},") + "55.5,total\n",
    "labview": LABVIEW + rows("{t:.6f}\t{v:.6f}").replace("\n", "\tstart\n", 1),
    "labview without times": LABVIEW + rows("\t{v:.6f}"),
    "labview with decimal commas": (LABVIEW + rows("{t:.6f}\t{v:.6f}")).replace(".", ","),
    "months and an annual mean": wrapped(f"Year,{MONTHS},Annual\n", 1990, 12, more=",0.5"),
    "months, newest year first": "".join(
        [
            f"Year,{MONTHS}\n",
            *(
                f"{1990 + at}," + ",".join(map(str, X[12 * at : 12 * at + 12])) + "\n"
                for at in range(19, -1, -1)
            ),
        ]
    ),
    "German months": wrapped("Jahr;Jan;Feb;Mär;Apr;Mai;Jun;Jul;Aug;Sep;Okt;Nov;Dez\n", 1990, 12, ";").replace(
        ".", ","
    ),
    "numbered months": wrapped("year," + ",".join(map(str, range(1, 13))) + "\n", 1990, 12),
    "unnamed months": wrapped(" 1990 2009\n", 1990, 12, "  ") + "  -99.99\n Index of something\n",
    "months as R prints them": wrapped("  " + MONTHS.replace(",", " ") + "\n", 1990, 12, " "),
    "months in another order": "".join(
        ",".join(line.split(",")[::-1]) + "\n" for line in wrapped(f"Year,{MONTHS}\n", 1990, 12).split()
    ),
    "quarters": wrapped("Year,Q1,Q2,Q3,Q4\n", 1950, 4),
    "hours": wrapped("day," + ",".join(f"{hour:02}:00" for hour in range(24)) + "\n", 1, 24),
    "a row for each month": "Month,"
    + ",".join(map(str, range(1990, 2010)))
    + "\n"
    + "".join(f"{name}," + ",".join(map(str, X[at::12])) + "\n" for at, name in enumerate(MONTHS.split(","))),
    "other part names": workbook(
        [["x"], *X[:, None].tolist()], workbook="main", sharedStrings="words", styles="looks", sheet1="a"
    ),
    "a workbook with a side table": workbook(
        [[i, v, None, *(["Gain", 10] if i < 2 else [])] for i, v in enumerate(X)]
    ),
    "mat": written(lambda to: savemat(to, {"t": np.arange(240) / 500, "y": X, "Fs": 500, "note": "run 4"})),
    "mat compressed": written(lambda to: savemat(to, {"y": X[:, None], "b": [1, 2, 1]}, do_compression=True)),
    "mat struct": written(lambda to: savemat(to, {"run": {"data": X, "fs": 500.0, "who": {"name": "rig"}}})),
    "mat matrix": written(lambda to: savemat(to, {"both": np.c_[np.arange(240), X]})),
    "mat version 4": written(lambda to: savemat(to, {"A": X, "Tinterval": 0.002}, format="4")),
    "npz": written(lambda to: np.savez_compressed(to, X, t=np.arange(240), fs=500, label="run")),
}


@pytest.mark.parametrize("name", CLEAN)
def test_the_table_is_found_without_a_warning(name):
    reading = read(CLEAN[name])
    assert reading.y.tolist() == X.tolist() and not reading.warnings


@pytest.mark.parametrize(
    "name",
    [
        "settings with units",
        "settings above one column",
        "settings on the left",
        "labview",
        "mat",
        "mat struct",
        "mat version 4",
        "npz",
    ],
)
def test_a_stated_sample_rate_is_found(name):
    data = CLEAN[name]
    found = read(data)
    assert found.sample_rate == 500 and found.y.tolist() == X.tolist()


def test_a_time_column_gives_the_rate_only_with_its_unit():
    assert read("Time (ms),x\n" + rows("{t},{v}")).sample_rate == 500_000
    assert read("Time,x\n" + rows("{t},{v}")).sample_rate is None


def test_a_wrapped_series_keeps_its_gaps_and_its_single_months():
    text = wrapped(f"Year,{MONTHS}\n", 1990, 12)
    assert read(text, column="Mar").y.tolist() == X[2::12].tolist()
    holed = read(re.sub(r"1995,.*\n", "", text).rsplit(",", 3)[0] + ",,,\n")
    assert np.array_equal(holed.y, np.r_[X[:60], [np.nan] * 12, X[72:-3]], equal_nan=True)
    assert holed.warnings[0].startswith("The time column skips 12")


def test_a_spoilt_first_row_is_not_taken_for_a_title():
    reading = read("t,x\nabout " + rows("{t},{v}"))
    assert reading.warnings == ["Line 2 was left out: “about 0.0” is no number."]


def test_other_wrappings_are_offered():
    text = "\n".join(" ".join(map(str, X[at : at + 7])) for at in range(0, 240, 7))
    with pytest.raises(ReadError, match=r"column='\*' \(one series, row by row"):
        read(text)
    assert read(text, column="*").y.tolist() == X.tolist()


def test_several_arrays_are_asked_about():
    for data in (
        written(lambda to: savemat(to, {"short": X[:50], "long": X})),
        written(lambda to: np.savez(to, other=X[::-1], long=X)),
    ):
        with pytest.raises(ReadError, match="column='long'"):
            read(data)
        assert read(data, column="long").y.tolist() == X.tolist()


@pytest.mark.slow
def test_containers_that_cannot_be_read_say_why():
    hdf = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400)
    swollen = written(lambda to: savemat(to, {"x": np.zeros((9000, 1000))}, do_compression=True))
    for data, cause in (
        (hdf, "-v7"),
        (CLEAN["mat"][:900], "MATLAB file is damaged"),
        (swollen, "Once decompressed"),
        (written(lambda to: savemat(to, {"fs": 5})), "no array of numbers"),
        (written(lambda to: np.savez(to, np.array([{}, {}]))), "never opened"),
    ):
        with pytest.raises(ReadError, match=cause):
            read(data)


@pytest.mark.slow
def test_damage_anywhere_gives_a_signal_or_a_message():
    rng, outcomes = np.random.default_rng(0), set()
    for data in [*CLEAN.values()] * 4:
        damaged = bytearray(data.encode() if isinstance(data, str) else data)
        for at in rng.integers(0, min(len(damaged), rng.choice([300, 10**6])), 3):
            damaged[at] = rng.choice(list(b"09,;. \n\te-\xff"))
        try:
            read(bytes(damaged), kind=rng.choice(["series", "series", "spectrum", "autocorrelation"]).item())
            outcomes.add("read")
        except ReadError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("unit", ["ms", "M"])
def test_npy_with_a_unicode_field_and_a_column_of_durations(unit):
    table = np.zeros(240, [("t", f"m8[{unit}]"), ("σ", float)])
    table["t"], table["σ"] = np.arange(240) + 3 * (np.arange(240) > 99), X
    reading = read(written(lambda to: np.lib.format.write_array(to, table, (3, 0))))
    assert reading.column == "“σ”" and "skips 3 sample" in reading.warnings[0]
    assert np.delete(reading.y, [100, 101, 102]).tolist() == X.tolist()


def test_a_cut_wav_and_one_with_zero_sizes():
    whole = (3000 * X).astype(np.int16)
    data = written(lambda to: wavfile.write(to, 8000, np.c_[whole, whole[::-1]]))
    assert read(data[:-3], column=0).y.tolist() == whole[:-1].tolist()
    unfinished = data[:4] + struct.pack("<I", 0) + data[8:40] + struct.pack("<I", 0) + data[44:]
    assert read(unfinished, column=0).y.tolist() == whole.tolist()


def test_time_zones_are_applied_without_touching_the_warning_filters(monkeypatch):
    """The clocks go forward an hour, and no sample is missing."""
    times = np.datetime64("2024-03-30T20:00") + np.arange(240) * np.timedelta64(1, "h")
    text = "".join(
        f"{t + np.timedelta64(60 * (1 + (i > 4)), 'm')}+0{1 + (i > 4)}:00,{X[i]}\n"
        for i, t in enumerate(times)
    )
    found = []
    with warnings.catch_warnings(action="error"), monkeypatch.context() as patch:
        patch.delattr(warnings, "catch_warnings")
        threads = [
            threading.Thread(target=lambda data=data: found.append(read(data)))
            for data in (text, CLEAN["npz"], CLEAN["mat"])
        ]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    assert [(each.y.tolist(), each.warnings) for each in found] == [(X.tolist(), [])] * 3


TRUE = ARMA(a=[1, -1.0, 0.5])
CYCLES = np.linspace(0, 0.5, 129)
POWER = TRUE.spectrum(2 * np.pi * CYCLES)
DB = 10 * np.log10(POWER)


def curve(x, y, separator=","):
    return "".join(f"{a:.9g}{separator}{b:.9g}\n" for a, b in zip(x, y, strict=True))


SPECTRA = {
    "words in the heading": ("Frequency in kHz Power level in dB\n" + curve(8 * CYCLES, DB + 50, " "), 8000),
    "bare units in the heading": ("Freq Hz PSD dB/Hz\n" + curve(100 * CYCLES, DB + 50, " "), 100),
    "single spaces": (
        "Normalised frequency (cycles/sample) Power density [dB]\n" + curve(CYCLES, DB + 50, " "),
        None,
    ),
    "a heading in a comment": ("# f (MHz), level (dBm)\n" + curve(2 * CYCLES, DB + 50, " "), 2e6),
    "a heading with spaces over tabs": ("f (cycles)   level (dB)\n" + curve(CYCLES, DB + 50, "\t"), None),
    "units in the settings": ("X Unit,kHz\nY Unit,dBuV\nRBW,3,Hz\nDATA\n" + curve(CYCLES, DB + 90), 1000),
    "units in comments": (
        "% fs = 48 kHz\n% x: Hz\n% scale: dB re 1 V\n" + curve(48e3 * CYCLES, DB + 50),
        None,
    ),
    "a row of units": ("Freq,Trace\nHz,dBm\n" + curve(10 * CYCLES, DB + 50), 10),
    "units beside the data": (curve(CYCLES, DB + 50).replace("\n", ",,Vertical Units,dB\n", 1), None),
    "dB that is only a setting": (
        "Attenuation;10;dB\nGain (dB);3\ny-Unit;W\n" + curve(CYCLES, POWER, ";"),
        None,
    ),
    "a trace without frequencies": ("Start,0,Hz\nStop,4,kHz\nUnit,dBm\n" + rows("{v}", DB + 50), 8000),
    "times pi": ("w (x pi rad/sample),P\n" + curve(2 * CYCLES, POWER), 1000),
    "over pi": ("omega/pi,P\n" + curve(2 * CYCLES, POWER), None),
    "TeX": ("Normalized Frequency (\\times\\pi rad/sample),P\n" + curve(2 * CYCLES, POWER), None),
    "a lost pi": (
        ("Frequency (×π rad/sample),P\n" + curve(2 * CYCLES, POWER)).encode("cp1252", "replace"),
        None,
    ),
    "up to pi": ("omega (0 to pi),P\n" + curve(2 * np.pi * CYCLES, POWER), None),
    "rad/s": ("w (rad/s),P\n" + curve(np.pi * CYCLES, POWER), 0.5),
    "log10": ("f,log10(P)\n" + curve(CYCLES, DB / 10 + 5), None),
    "mat": (written(lambda to: savemat(to, {"f": 200 * CYCLES, "pxx": POWER, "fs": 200})), None),
    "one-sided": (curve(CYCLES, POWER * np.r_[1, [2] * 127, 1]), None),
    "one-sided in dB": ("f,dB\n" + curve(CYCLES, DB - 10 * np.log10(np.r_[2, [1] * 127, 2])), None),
}


@pytest.mark.parametrize("name", SPECTRA)
def test_units_and_scales_are_taken_from_wherever_they_are_stated(name):
    data, rate = SPECTRA[name]
    answer = "drop" if name.startswith("one-sided") else None
    reading, lags = read(data, kind="spectrum", sample_rate=rate, suspects=answer), np.arange(9)
    exact = TRUE.autocorrelation(lags) * np.sinc(lags / 256) ** 2
    assert_allclose(reading.signal.autocorrelation(lags), exact, atol=1e-7)
    assert not reading.warnings


def test_the_frequencies_are_never_taken_for_the_power():
    with pytest.raises(ReadError, match=r"Line \d+ holds “\(0"):
        read("f,dB\n" + re.sub(r",-(.*)", r",(\1)", curve(CYCLES, DB)), kind="spectrum")
    with refused("which-column"):
        read("f,P\n" + rows("{v},", CYCLES), kind="spectrum")


def test_what_is_not_stated_is_asked():
    with pytest.raises(ReadError, match="“Ref Level 50 dBm” suggests values in dB"):
        read("Ref Level;50;dBm\nPoints;129\n" + curve(CYCLES, DB + 50, ";"), kind="spectrum")
    with pytest.raises(ReadError, match="unit='nyquist'"):
        read(curve(2 * CYCLES, POWER), kind="spectrum")
    with pytest.raises(ReadError, match="“y-Unit V” suggests amplitudes"):
        read("y-Unit;V\nPoints;129\n" + curve(CYCLES, POWER, ";"), kind="spectrum")


@pytest.mark.parametrize("silence", ["-Inf", "-inf", "-Infinity", "−∞", "-1.#INF"])
def test_minus_infinity_in_decibels_is_no_power(silence):
    text = "f,dB\n" + curve(CYCLES, np.where((CYCLES > 0.2) | (CYCLES == 0), -np.inf, DB)).replace(
        "-inf", silence
    )
    power = read(text, kind="spectrum").signal.power
    assert_allclose(power, POWER * (CYCLES <= 0.2) * (CYCLES > 0) / POWER.max(), rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("segment", [64, 65, 256])
@pytest.mark.parametrize("detrend", [False, "constant"])
def test_welchs_estimate_gives_the_correlation_of_its_two_sided_form(segment, detrend):
    y = lfilter([1], [1, -0.85], np.random.default_rng(segment).standard_normal(200_000))
    turns, both = welch(y, nperseg=segment, detrend=False, return_onesided=False)
    reading = read(curve(*welch(y, nperseg=segment, detrend=detrend)), kind="spectrum", suspects="drop")
    expected = both @ np.cos(2 * np.pi * turns) / both.sum()
    assert reading.signal.autocorrelation(1) == approx(expected, abs=0.005 if detrend else 0.002)


def quick_welch(y, window, segment, **options):
    """What SciPy's `welch` gives, by its `spectrogram`, which does not loop over the segments."""
    turns, _, power = spectrogram(y, 1, window, segment, segment // 2, **options)
    return turns, power.mean(axis=-1)


@pytest.mark.parametrize("window", ["hann", "hamming", "boxcar", "blackman"])
@pytest.mark.parametrize("detrend", ["constant", "linear"])
@pytest.mark.parametrize("sides", ["one", "two", "iq"])
@pytest.mark.slow
def test_what_detrending_took_from_an_estimate_is_put_back(window, detrend, sides):
    w = np.random.default_rng(5).standard_normal((2, 200_000))
    y = (
        lfilter([1], [1, -0.9 * np.exp(0.01j)], w[0] + 1j * w[1])
        if sides == "iq"
        else lfilter([1], [1, -0.9], w[0])
    )
    for segment in (64, 256):
        turns, plain = quick_welch(y, window, segment, detrend=False, return_onesided=False)
        table = "f,P (W)\n" + curve(
            *quick_welch(y, window, segment, detrend=detrend, return_onesided=sides == "one")
        )
        expected = plain @ np.exp(2j * np.pi * turns) / plain.sum()
        if sides != "one":
            with refused("outliers"):
                read(table, kind="spectrum", iq=sides == "iq")
        reading = read(table, kind="spectrum", iq=sides == "iq", suspects="drop")
        assert abs(reading.signal.autocorrelation(1) - expected) < (0.005 if segment == 64 else 0.002)
        kept = read(table, kind="spectrum", iq=sides == "iq", suspects="keep")
        assert abs(kept.signal.autocorrelation(1) - expected) > 0.007


def test_a_notch_at_zero_that_no_detrending_explains_stays():
    cycles = np.fft.fftfreq(64)
    power = GaussMarkov(0.5).spectrum(2 * np.pi * cycles) * np.r_[0.1, 0.1, np.ones(61), 0.1]
    reading = read(curve(cycles, power), kind="spectrum", scale="linear")
    assert reading.signal.power[0] == approx(power[0] / power.max(), rel=1e-6)


@pytest.mark.slow
def test_a_two_sided_table_of_a_model_is_left_alone():
    rng = np.random.default_rng(0)
    for _ in range(150):
        zeros, poles = rng.uniform(0, 0.98, (2, 2)) * np.exp(2j * np.pi * rng.random((2, 2)))
        cycles = np.fft.fftfreq(rng.choice([16, 32, 64, 256]))
        power = ARMA(np.poly(zeros), np.poly(poles)).spectrum(2 * np.pi * cycles)
        found = read(curve(cycles, power / power.max()), kind="spectrum", iq=True).signal.spectrum(
            2 * np.pi * cycles
        )
        assert_allclose(found / found.max(), power / power.max(), rtol=1e-5)


@pytest.mark.slow
def test_whole_end_bins_are_left_alone():
    rng = np.random.default_rng(0)
    for _ in range(150):
        zeros, poles = (rng.uniform(0, 0.9) * np.exp([1j, -1j] * rng.uniform(0, np.pi, 1)) for _ in range(2))
        cycles = np.linspace(0, 0.5, rng.choice([17, 33, 101]))
        power = ARMA(np.poly(zeros).real, np.poly(poles).real).spectrum(2 * np.pi * cycles)
        power /= power.max()
        assert_allclose(read(curve(cycles, power), kind="spectrum").signal.power, power, rtol=1e-7)


@pytest.mark.parametrize(
    "lags", [range(-16, 16), range(-15, 17), range(-16, 17), [*range(16), *range(-16, 0)]], ids=range(4)
)
@pytest.mark.parametrize("pattern", ["{v:.6f}", "{i},{v:.6f}"])
def test_lag_zero_is_found_in_a_two_sided_autocorrelation(lags, pattern):
    reading = read(rows(pattern, 5 * GaussMarkov(0.7).autocorrelation(lags)), kind="autocorrelation")
    assert_allclose(reading.autocorrelation, 0.7 ** np.arange(17), atol=1e-6)


def test_the_preview_marks_the_data_and_gives_each_skipped_line_its_reason():
    text = "# rig 2\nGain,10\nt,site,x\n" + rows("{i},a,{v}").replace(f",{X[50]}\n", ",-999\n") + "Total,,3\n"
    reading = read(text, suspects="drop")
    preview = reading.preview
    assert (preview.headings, preview.chosen, preview.axis) == (("t", "site", "x"), (2,), 0)
    assert [(row.line, row.cells[-1], row.skipped) for row in preview.rows] == [
        (1, "# rig 2", "a comment"),
        (2, "Gain 10", "a title or a setting"),
        *((at + 4, str(X[at]), "") for at in range(3)),
        (54, "50 a -999", "dropped, as asked"),
        *((at + 4, str(X[at]), "") for at in (238, 239)),
        (244, "Total 3", "below the data"),
    ]
    assert repr(reading).startswith("Reading of 239 values from “x”: AR(") and len(repr(reading)) < 400


ABBREVIATED = list(calendar.month_abbr)[1:]


def test_a_water_year_is_read_from_its_own_first_month():
    table = "".join(f"{1950 + at},{','.join(map(str, row))}\n" for at, row in enumerate(X.reshape(-1, 12)))
    reading = read(f"Water year,{','.join(ABBREVIATED[9:] + ABBREVIATED[:9])}\n{table}")
    assert (reading.y.tolist(), reading.warnings) == (X.tolist(), [])


@pytest.mark.parametrize("labels", [ABBREVIATED, range(1, 13)])
@pytest.mark.parametrize("index", [False, True])
def test_a_melted_table_is_put_in_order_of_time(labels, index):
    order = sorted(range(12), key=lambda at: labels[at])
    lines = [f"{1950 + year},{labels[at]},{X[12 * year + at]}" for at in order for year in range(20)]
    lines = [f"{at}," * index + line for at, line in enumerate(lines)]
    reading = read("," * index + "year,month,value\n" + "\n".join(lines))
    assert (reading.y.tolist(), reading.warnings) == (X.tolist(), [])


def test_stacked_and_interleaved_series_are_named():
    stacked = "".join(f"{'AB'[at // 120]},{1900 + at % 120},{v}\n" for at, v in enumerate(X))
    mixed = "".join(f"{np.datetime64('2020-01-01') + at // 2},{'AB'[at % 2]},{v}\n" for at, v in enumerate(X))
    with refused("uneven-times"):
        read("site,year,v\n" + stacked)
    assert read("site,year,v\n" + stacked, consecutive=True).y.tolist() == X.tolist()
    assert read("date,site,v\n" + mixed).warnings[0].code == "uneven-times"


@pytest.mark.parametrize("heading", ["PxxdB", "powerDb", "LeveldBm", "SPL"])
def test_decibels_are_seen_at_the_end_of_a_word(heading):
    found = read(f"f,{heading}\n" + curve(CYCLES, DB + 50), kind="spectrum").signal
    assert found.autocorrelation([1]) == approx(TRUE.autocorrelation([1]), abs=1e-3)


@pytest.mark.parametrize(
    "heading", ["Vrms", "mVpp", "Volts", "|X(f)|", "Acceleration (g)", "a (m/s²)", "p [Pa]", "v (mm/s)"]
)
def test_a_unit_of_amplitude_is_asked_about(heading):
    with refused("which-scale"):
        read(f"f,{heading}\n" + curve(CYCLES, POWER**0.5), kind="spectrum")


@pytest.mark.parametrize("heading", ["feedback", "|X(f)|^2", "PSD (g²/Hz)", "PSD ((m/s²)²/Hz)", "P (mW)"])
def test_a_unit_of_power_is_not(heading):
    found = read(f"f,{heading}\n" + curve(CYCLES, POWER), kind="spectrum").signal
    assert found.autocorrelation([1]) == approx(TRUE.autocorrelation([1]), abs=1e-3)


@pytest.mark.parametrize("heading", ["", "f,level\n", "f,PSD\n", "f,power (a.u.)\n", "f,S(f)\n"])
@pytest.mark.parametrize("offset", [13, 30, 60, 150])
def test_positive_decibels_are_never_taken_for_power(heading, offset):
    table = heading + curve(CYCLES, 10 * np.log10(GaussMarkov(0.9).spectrum(2 * np.pi * CYCLES)) + offset)
    with refused("which-scale"):
        read(table, kind="spectrum")
    assert read(table, kind="spectrum", scale="db").signal.autocorrelation(1) == approx(0.9, abs=1e-3)


@pytest.mark.parametrize("heading", ["", "f,PSD\n", "f,power\n"])
@pytest.mark.parametrize(
    "power",
    [
        1 + 30 * np.exp(-((20 * CYCLES - 4) ** 2)),
        1 + GaussMarkov(0.9).spectrum(2 * np.pi * CYCLES),
        2 - CYCLES * 2,
    ],
    ids=["a line over the floor", "signal and noise", "a slope"],
)
def test_nor_are_decibels_over_a_floor_of_zero(heading, power):
    levels = 10 * np.log10(power)
    assert np.median(levels) < 2
    with refused("which-scale"):
        read(table := heading + curve(CYCLES, levels), kind="spectrum")
    assert_allclose(read(table, kind="spectrum", scale="db").signal.power, power / power.max(), rtol=1e-7)


@pytest.mark.parametrize("scale", [1, 2, 1 / 0.36, 1 / 9, 1e-6, 1e3], ids=range(6))
def test_power_that_is_scaled_as_such_needs_no_unit(scale):
    table = curve(CYCLES, scale * GaussMarkov(0.8).spectrum(2 * np.pi * CYCLES))
    assert read(table, kind="spectrum").signal.autocorrelation(1) == approx(0.8, abs=1e-3)
    gapped = re.sub(r"(?m)^(0\.0078125,).*", r"\1", table)
    assert read(gapped, kind="spectrum").signal.autocorrelation(1) == approx(0.8, abs=1e-3)
