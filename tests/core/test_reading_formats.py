"""One recording, saved in many ways. Each gives the same signal, or a message that names the cause."""

import gzip
import io
import pickle
import zipfile
from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest
import soundfile
from numpy.testing import assert_allclose
from scipy.io import wavfile
from scipy.signal import lfilter

from detection_core import ReadError, read_signal
from detection_core.reading import Options, read_bytes
from tests.codes import refused
from tests.routes import DATA

VALUES = lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal(120)).round(3)
DAYS = [date(2024, 1, 1) + timedelta(days=at) for at in range(VALUES.size)]


def lines(pattern, head="", end="\n"):
    return head + "".join(pattern.format(i=i, v=v, day=DAYS[i]) + end for i, v in enumerate(VALUES.tolist()))


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def npy(array):
    return written(lambda stream: np.save(stream, array))


def xlsx(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def matlab_row(scale=""):
    blocks = VALUES.reshape(-1, 6)
    return f"x =\n\n{scale}" + "".join(
        f"  Columns {6 * at + 1} through {6 * at + 6}\n\n" + "".join(f"{v:10.4f}" for v in block) + "\n\n"
        for at, block in enumerate(blocks)
    )


def read(data, **options):
    return read_bytes(data.encode() if isinstance(data, str) else data, Options(**options))


CLEAN = lines("{i},{v}", "time,level\n")
ACCENTED = CLEAN.replace("level", "Höhe °C")
SAME = {
    "clean": CLEAN,
    **{
        name: ACCENTED.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac-roman")
    },
    "shift-jis": CLEAN.replace("level", "水位").encode("shift-jis"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "white space": lines("{i:5d}   {v:9.3f}"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "excel's separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "quoted decimal commas": lines('"{i}","{v}"', "t,x\n").replace(".", ","),
    "one column of decimal commas": lines("{v:.3f}", "level\n").replace(".", ","),
    "titles": "Gauge 7, north pier\nRecorded in 2024\n\n" + CLEAN,
    "comments": "# made by a logger, v2\n% second note\n" + CLEAN + "# the end\n",
    "units row": lines("{i},{v}", "time,level\ns,m\n"),
    "footer": CLEAN + "Total,12.5\n",
    "blank rows": CLEAN.replace("\n30,", "\n\n,\n30,") + "\n\n",
    "double spaced": lines("{v}", end="\n\n"),
    "trailing separators": lines("{i},{v},", "time,level,\n"),
    "no header": lines("{i},{v}"),
    "one bare column": lines("{v}"),
    "time last": lines("{v},{i}"),
    "pandas index": lines("{i},{day},{v}", ",when,level\n"),
    "european dates": lines("{day:%d.%m.%Y};{v}", "Datum;Wert\n"),
    "american dates": lines("{day:%m/%d/%Y},{v}"),
    "dates as numbers": lines("{day:%Y%m%d},{v}", "stamp,level\n"),
    "a text column": lines("north,{v}", "site,level\n"),
    "a line break in a cell": lines('"north\npier",{v}', "site,level\n"),
    "typographic minus": CLEAN.replace("-", "−"),
    "one row": lines("{v}", end=", ").rstrip(", "),
    "one row with spaces": lines("{v}", end=" "),
    "numpy savetxt": written(lambda stream: np.savetxt(stream, VALUES, header="level")),
    "numpy print": str(VALUES),
    "numpy repr": repr(VALUES),
    "python list": str(VALUES.tolist()),
    "matlab ascii": lines("  {v: .7e}"),
    "matlab console": matlab_row(),
    "matlab literal": "x = [" + lines("{v}", end="; ") + "];",
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "npy": npy(VALUES),
    "npy row": npy(VALUES[None]),
    "npy with time": npy(np.c_[np.arange(120) / 10, VALUES]),
    "xlsx": xlsx(
        Notes=[["Nothing here"]],
        Data=[["Gauge 7"], [], ["day", "level"], *zip(DAYS, VALUES.tolist(), strict=True)],
    ),
    "wav": written(lambda stream: wavfile.write(stream, 8000, VALUES)),
    "wav with twin channels": written(lambda stream: wavfile.write(stream, 8000, np.c_[VALUES, VALUES])),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_values_are_read(name):
    reading = read(SAME[name])
    assert reading.y.tolist() == VALUES.tolist()
    assert reading.signal == read(CLEAN).signal and not reading.warnings


def test_scaled_formats_give_the_same_signal():
    whole = (1000 * VALUES).round().astype(np.int16)
    for data in (written(lambda stream: wavfile.write(stream, 8000, whole)), matlab_row("   1.0e+03 *\n\n")):
        assert_allclose(read(data).y, whole, rtol=1e-12)
        assert_allclose(read(data).signal.a, read(CLEAN).signal.a, rtol=1e-10)


STEREO = written(lambda stream: wavfile.write(stream, 8000, np.c_[VALUES[::-1], VALUES]))
QUESTIONS = {
    "two columns": (lines("{i},{v},{v:.1f}", "t,raw,rough\n"), "column", "raw"),
    "two unnamed columns": (lines("{v:.1f} {v}"), "column", 1),
    "stereo": (STEREO, "column", "channel 2"),
    "two sheets": (xlsx(A=[[1], [2]], B=VALUES[:, None].tolist()), "sheet", "B"),
    "a blank row and no clock": (lines("{v}").replace("\n", "\n\n", 1), "blank_rows", "skip"),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_an_ambiguous_file_names_the_option_that_settles_it(name):
    data, option, answer = QUESTIONS[name]
    with pytest.raises(ReadError, match=f"{option}={answer!r}") as asked:
        read(data)
    assert asked.value.option == option
    assert read(data, **{option: answer}).y.tolist() == VALUES.tolist()


def test_a_comma_that_may_mark_thousands_is_asked_about():
    values = (VALUES + 20).round(3)
    text = "".join(f"{i}\t{v:.3f}\n" for i, v in enumerate(values)).replace(".", ",")
    with refused("which-decimal-mark"):
        read(text)
    assert read(text, decimal=",").y.tolist() == values.tolist()
    assert read(text, decimal=".").y.tolist() == (1000 * values).round().tolist()


def zipped(size):
    def write(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("[Content_Types].xml", bytes(size))

    return written(write)


REFUSED = {
    "empty": (lambda: "", "no data"),
    "prose": (lambda: "Dear colleague,\nhere is my data.\n", "No column of numbers"),
    "constant": (lambda: "3\n" * 50, "Every value is 3"),
    "short": (lambda: "1\n5\n2\n", "only 3 value"),
    "only an index": (lambda: lines("{i}"), "time or an index"),
    "only dates": (lambda: lines("{day}"), "only text or dates"),
    "one complex cell": (lambda: CLEAN.replace("\n31,", "+2j\n31,"), "Line 32 holds “.*j”"),
    "a bad cell": (lambda: CLEAN.replace("\n30,", "\n30,x"), "Line 32 holds “x"),
    "a formula": (lambda: CLEAN.replace("\n30,", "\n30,=1+"), "Line 32 holds “=1"),
    "a spreadsheet error": (lambda: lines("{v}") + "#DIV/0!\n1\n", "Line 121 holds “#DIV/0!”"),
    "infinity": (lambda: lines("{v}") + "inf\n1\n", "not a finite number"),
    "a ragged line": (lambda: CLEAN.replace("\n30,", "\n30,1,"), "Line 32 has 3 values"),
    "an abridged print": (lambda: str(np.sin(np.arange(5000))), "printed with “...”"),
    "a pickle": (lambda: pickle.dumps(VALUES), "never opened"),
    "pickled objects": (lambda: npy(np.array([{}], dtype=object)), "never opened"),
    "a cut npy": (lambda: npy(VALUES)[:300], "damaged"),
    "a cut xlsx": (lambda: SAME["xlsx"][:900], "damaged"),
    "a picture": (lambda: b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "a PNG picture"),
    "too many bytes": (lambda: b"1" * (2**26 + 1), "larger than 64 MB"),
    "too many lines": (lambda: b"1\n2\n" * 1_000_300, "more than 2,000,000 samples"),
    "too long a row": (lambda: b"1 2 " * 1_000_300, "more than 2,000,000 samples"),
    "too long an array": (lambda: npy(np.zeros(2_000_001, np.int8)), "more than 2,000,000 samples"),
    "a gzip that swells": (lambda: gzip.compress(bytes(2**26 + 9), 1), "Once decompressed"),
    "an xlsx that swells": (lambda: zipped(2**26 + 9), "Once decompressed"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_bad_data_is_refused_with_its_cause(name):
    make, cause = REFUSED[name]
    with pytest.raises(ReadError, match=cause):
        read(make())


def test_a_time_column_is_refused_even_when_asked_for():
    with refused("which-column"):
        read(CLEAN, column="time")
    with refused("which-column"):
        read((DATA / "co2.csv").read_bytes(), column="date")


def test_a_missing_file_or_bad_option_is_a_value_error(tmp_path):
    with pytest.raises(ValueError, match=r"Cannot open .*absent\.csv"):
        read_signal(tmp_path / "absent.csv")
    with pytest.raises(ValueError, match="kind must be 'series' or"):
        read_signal(tmp_path, kind="audio")


@pytest.mark.slow
def test_damage_anywhere_gives_a_signal_or_a_message():
    rng, outcomes = np.random.default_rng(0), set()
    for data in [*SAME.values()] * 6:
        damaged = bytearray(data.encode() if isinstance(data, str) else data)
        for at in rng.integers(0, len(damaged), 3):
            damaged[at : at + rng.integers(0, 9)] = (
                rng.choice(list(b'0,;."\n e-\xff'), 2).astype(np.uint8).tobytes()
            )
        try:
            read(bytes(damaged), kind=rng.choice(["series", "series", "spectrum", "autocorrelation"]).item())
            outcomes.add("read")
        except ReadError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def workbook(cells):
    book = openpyxl.Workbook()
    for place, value in cells.items():
        book.active[place] = value
    return written(book.save)


def test_a_workbook_has_its_own_line_numbers_dates_and_errors():
    cells = {"B3": "day", "AB3": "level"}
    for at, value in enumerate(VALUES.tolist()):
        cells |= {f"B{at + 4}": DAYS[at] + timedelta(at > 50), f"AB{at + 4}": value}
    reading = read(workbook(cells))
    assert reading.column == "“level”" and "skips 1 sample" in reading.warnings[0]
    assert np.delete(reading.y, 51).tolist() == VALUES.tolist()
    with pytest.raises(ReadError, match="Line 40 holds “#DIV/0!”"):
        read(workbook(cells | {"AB40": "#DIV/0!"}))


@pytest.mark.parametrize("stray", ["XFD1048576", "ZZ100000", "Z1000000"])
def test_a_small_workbook_cannot_ask_for_much_memory(stray):
    with refused("too-large"):
        read(workbook({"A1": 1, stray: 2}))


@pytest.mark.parametrize("kind", ["FLAC", "AIFF", "W64"])
def test_other_audio_formats_give_their_channels_and_their_rate(kind):
    counts = (1000 * np.c_[VALUES, VALUES[::-1]]).astype("int16")
    data = written(lambda stream: soundfile.write(stream, counts, 8000, format=kind))
    reading = read_bytes(data, Options(column="channel 2"))
    assert np.array_equal(reading.y * 2**15, counts[:, 1]) and reading.sample_rate == 8000
