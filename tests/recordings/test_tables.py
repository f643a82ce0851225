"""A recording in a table keeps every sample, except those that the file declares missing."""

import bz2
import gzip
import io
import lzma

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from detection_core import GaussMarkov, Noise, Simple, read_recording, scan
from detection_core.reading import Options, read_bytes
from tests.codes import refused

pytestmark = pytest.mark.filterwarnings("error::detection_core.ReadWarning")
NOISE = np.random.default_rng(0).normal(0, 100, 3000).round()


def as_text(values, head=""):
    rows = np.c_[values.real, values.imag] if np.iscomplexobj(values) else values
    np.savetxt(stream := io.BytesIO(), rows, "%.12g", ",", header=head, comments="")
    return stream.getvalue()


def as_xlsx(values):
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for value in values.tolist():
        sheet.append([value])
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def as_npz(values, **settings):
    np.savez(stream := io.BytesIO(), x=values, **settings)
    return stream.getvalue()


def as_mat(values):
    savemat(stream := io.BytesIO(), {"x": values})
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        (path := tmp_path / "table").write_bytes(data)
        return read_recording(path, **options)

    return read


def with_values(places, value, values=NOISE):
    values = values.copy()
    values[places] = value
    return values


def clipped(low, high, start=1000, length=200, step=np.pi / 2):
    """Noise in the middle of a converter's range, and a tone that overloads it."""
    values = (high + low) / 2 + NOISE * (high - low) / 65535
    values[start : start + length] += 3 * (high - low) * np.sin(step * np.arange(length) + 0.7)
    return (values.round() if high > 200 else values.round(5)).clip(low, high)


RANGES = [
    (-32768, 32767),
    (0, 65535),
    (0, 255),
    (-2048, 2047),
    (-(2**31), 2**31 - 1),
    (-9.999, 9.999),
    (-1, 1),
]


@pytest.mark.parametrize("limits", RANGES)
@pytest.mark.parametrize(
    "start, length, step", [(0, 200, 1.57), (1000, 3, 1.57), (1000, 900, 0.1), (2800, 200, 3)]
)
def test_a_burst_that_clips_is_signal(read, limits, start, length, step):
    values = clipped(*limits, start, length, step)
    assert np.array_equal(read(as_text(values))[:], values)


@pytest.mark.parametrize("write", [as_xlsx, as_npz, as_mat])
def test_it_is_signal_in_every_kind_of_table(read, write):
    values = clipped(-32768, 32767)
    assert np.array_equal(read(write(values))[:], values)


@pytest.mark.parametrize("value", [32767, -32768, 65535, 5000, 0])
@pytest.mark.parametrize("places", [[0], [-1], [70, 900, 2000], slice(500, 700)], ids=str)
def test_a_click_or_a_flat_pulse_is_signal(read, places, value):
    values = with_values(places, value, NOISE + 2000)
    assert np.array_equal(read(as_text(values))[:], values)


@pytest.mark.parametrize("options", [{}, {"column": ("I", "Q")}])
def test_clipped_iq_is_signal(read, options):
    values = clipped(-32768, 32767) + 1j * clipped(-32768, 32767, step=1)
    recording = read(as_text(values, "I,Q"), **options)
    assert np.array_equal(recording[:], values) and recording.notes == ()


def test_a_scan_finds_the_clipped_burst(read):
    values = np.random.default_rng(1).normal(0, 100, 20_000).round()
    values[10_000:11_000] = np.where(np.arange(1000) % 4 < 2, 32767, -32768)
    noise = Noise(variance=100**2)
    found = scan(read(as_text(values)), GaussMarkov(0), 0, Simple(), 100, false_alarm=1e-6, noise=noise)
    assert [(event.start, event.stop) for event in found.events] == [(10_000, 11_000)]


@pytest.mark.parametrize(
    "line, code",
    [
        ("# Missing value: -9999", -9999),
        ("# missing_value = 32767", 32767),
        ("# missing: 65535", 65535),
        ("# _FillValue = 1e+20", 1e20),
        ("NODATA_value 12345", 12345),
        ("# no data value: 777", 777),
        ("# nodata = 4095", 4095),
        ("# Missing values are coded as 1234", 1234),
    ],
)
def test_a_declared_code_is_a_gap_that_keeps_its_place(read, line, code):
    places = [0, 1, 500, -1]
    data = as_text(with_values(places, code), line)
    recording = read(data, warn=False)
    assert np.array_equal(recording[:], with_values(places, np.nan), equal_nan=True)
    assert [each.code for each in recording.warnings] == ["missing-values"]


def test_a_count_of_missing_values_is_not_a_code(read):
    for line in ("# missing values: 12", "# Missing value count: 0", "# invalid samples: 3"):
        assert np.array_equal(read(as_text(NOISE, line))[:], NOISE)


def test_a_code_matches_in_single_precision(read):
    data = as_npz(with_values([7], -999.9).astype("f4"), fill_value=-999.9)
    assert np.array_equal(read(data, warn=False)[:], with_values([7], np.nan), equal_nan=True)


def test_a_code_in_q_alone_is_named(read):
    data = as_text(NOISE + 1j * with_values([0], -9999, NOISE[::-1]), "# missing: -9999\na,b")
    recording = read(data, column=("a", "b"), warn=False)
    assert np.flatnonzero(np.isnan(recording[:])).tolist() == [0] and len(recording) == NOISE.size
    assert "Line 3:" in recording.warnings[0]


@pytest.mark.parametrize("head", ["", "I,Q"])
def test_missing_rows_at_the_start_keep_their_place(read, head):
    values = with_values([0, 1, -1], complex(np.nan, np.nan), NOISE + 1j * NOISE[::-1])
    assert np.array_equal(read(as_text(values, head), iq=True)[:], values, equal_nan=True)


@pytest.mark.parametrize(
    "values, dropped",
    [
        (with_values([7], -9999), with_values([7], np.nan)),
        (with_values([0], 9.9e37), with_values([0], np.nan)),
        (np.r_[NOISE.size, NOISE], NOISE),
        (np.r_[NOISE + 500, (NOISE + 500).sum()], NOISE + 500),
    ],
    ids=["code", "overload", "count", "total"],
)
def test_an_undeclared_code_or_total_is_named_and_dropped_only_on_request(read, values, dropped):
    recording = read(as_text(values), warn=False)
    assert np.array_equal(recording[:], values) and len(recording.warnings) == 1
    assert np.array_equal(read(as_text(values), suspects="drop", warn=False)[:], dropped, equal_nan=True)


def test_a_complex_column_is_not_half_of_a_pair(read):
    with refused("which-column"):
        read(as_npz(NOISE + 1j, y=NOISE), column=("x", "y"))


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
@pytest.mark.parametrize("write", [as_text, as_npz, as_mat])
def test_a_compressed_table_gives_a_recording_and_a_signal(read, packer, write):
    packed = packer.compress(write(NOISE))
    assert np.array_equal(read(packed)[:], NOISE)
    assert np.array_equal(read_bytes(packed, Options()).y, NOISE)
    with refused("cut-short"):
        read_bytes(packed[:-20], Options())


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
@pytest.mark.slow
def test_the_size_limit_counts_the_unpacked_bytes(read, packer):
    packed = packer.compress(b"1.5\n" * 2**14) * 1025
    with refused("too-large"):
        read_bytes(packed, Options())
    with refused("too-large"):
        read(packed)
