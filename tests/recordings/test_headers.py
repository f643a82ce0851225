"""The WAV and npy parsers, against files that SciPy, NumPy and the wave module write."""

import io
import struct
import wave

import numpy as np
import pytest
from scipy.io import wavfile

from detection_core import ReadError
from detection_core.files.formats.files import Cursor, MemoryFile
from detection_core.files.formats.npy import decode_npy
from detection_core.files.formats.wav import Wav

VALUES = np.random.default_rng(1).integers(-30_000, 30_000, (101, 2)).astype("<i2")


def decode_wav(data):
    stored = (found := Wav(Cursor(io.BytesIO(data), len(data)))).samples(MemoryFile("", data))
    return found.type.stored_values(stored.raw(0, len(stored))).reshape(-1, found.channels), found


def chunk(name, body, mark="<", size=None):
    return (
        name + struct.pack(mark + "I", len(body) if size is None else size) + body + b"\0" * (len(body) % 2)
    )


def wav(values=VALUES, before=b"", after=b"", size=None, magic=b"RIFF", tag=1):
    mark = ">" if magic == b"RIFX" else "<"
    form = chunk(b"fmt ", struct.pack(mark + "HHIIHH", tag, 2, 8000, 32000, 4, 16), mark)
    body = b"WAVE" + before + form + chunk(b"data", values.astype(mark + "i2").tobytes(), mark, size) + after
    return magic + struct.pack(mark + "I", len(body)) + body


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "i8", "f4", "f8"])
def test_what_scipy_writes(dtype):
    wavfile.write(stream := io.BytesIO(), 44100, VALUES.astype(dtype))
    values, layout = decode_wav(stream.getvalue())
    assert np.array_equal(values, VALUES.astype(dtype))
    assert (layout.sample_rate, layout.warnings) == (44100, [])


def test_24_bits_and_an_odd_length_from_the_wave_module():
    numbers = [-(2**23), 2**23 - 1, -1, 0, 70_001]
    with wave.open(stream := io.BytesIO(), "wb") as file:
        file.setparams((1, 3, 8000, 0, "NONE", ""))
        file.writeframes(b"".join(number.to_bytes(3, "little", signed=True) for number in numbers))
    for tail in (b"", b"\0"):
        values, layout = decode_wav(stream.getvalue() + tail)
        assert (values[:, 0].tolist(), layout.warnings) == (numbers, [])


LIST = chunk(b"LIST", b"INFO" + chunk(b"ISFT", b"a program"))
DS64 = chunk(b"ds64", struct.pack("<QQQI", 0, VALUES.nbytes, 101, 0))
WHOLE = {
    "big-endian": (wav(magic=b"RIFX"), ""),
    "RF64": (wav(magic=b"RF64", before=DS64, size=0xFFFFFFFF, after=LIST), ""),
    "an odd chunk first": (wav(before=chunk(b"note", b"odd")), ""),
    "an odd chunk without its pad": (wav(before=chunk(b"note", b"odd")[:-1]), ""),
    "chunks after the samples": (wav(after=LIST + chunk(b"mine", b"abc")), ""),
    "a cut chunk after the samples": (wav(after=LIST[:-5]), ""),
    "a tag after the samples": (wav() + b"TAG" + bytes(125), ""),
    "a length of zero": (wav(size=0), "header is wrong"),
    "a length from a pipe": (wav(size=0xFFFFFFFF), ""),
    "a stale length": (wav(size=40), "header is wrong"),
    "too long a length": (wav(size=4000), "shorter than its header"),
    "half a frame more": (wav(size=4000) + b"ab", "middle of its last sample"),
}


@pytest.mark.parametrize("name", WHOLE)
def test_every_sample_is_read_and_nothing_else(name):
    data, note = WHOLE[name]
    values, layout = decode_wav(data)
    assert np.array_equal(values, VALUES)
    assert note in " ".join(layout.warnings) if note else not layout.warnings


def test_the_centre_frequency_of_sdr_programs():
    binary = chunk(b"auxi", bytes(32) + struct.pack("<II", 433_920_000, 8000) + bytes(124))
    xml = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="10489750000"/></SDR-XML-Root>'
    assert decode_wav(wav(before=binary))[1].centre == decode_wav(wav(after=binary))[1].centre == 433.92e6
    assert decode_wav(wav(before=chunk(b"auxi", xml.encode("utf-16-le"))))[1].centre == 10_489.75e6
    assert decode_wav(wav())[1].centre is None


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (wav(tag=7), "coding 0x0007"),
        (wav()[:30], "cut short"),
        (wav()[:38], "before its samples"),
        (wav()[:44], "no samples"),
        (wav(VALUES[:0], after=LIST), "no samples"),
    ],
)
def test_a_bad_wav_file_names_the_cause(data, cause):
    with pytest.raises(ReadError, match=cause):
        decode_wav(data)


def npy(array, version=None):
    np.lib.format.write_array(stream := io.BytesIO(), array, version)
    return stream.getvalue()


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
def test_npy_versions_orders_and_types(version):
    for array in (VALUES, np.asfortranarray(VALUES), VALUES.astype(">f4"), VALUES[:, 0] * 1j):
        assert np.array_equal(decode_npy(npy(array, version)), array)


@pytest.mark.filterwarnings("ignore:Reading `.npy`")
def test_npy_names_in_utf8_and_shapes_from_python_2():
    assert decode_npy(npy(np.ones(3, [("时间", "f8"), ("µV", "f4")]), (3, 0))).dtype.names == ("时间", "µV")
    assert np.array_equal(decode_npy(npy(VALUES).replace(b"(101, 2), }  ", b"(101L, 2L), }")), VALUES)


def test_a_bad_npy_file_names_the_cause():
    with pytest.raises(ReadError, match="never opened"):
        decode_npy(npy(np.array([{}], dtype=object)))
    with pytest.raises(ReadError, match="shorter than its header"):
        decode_npy(npy(VALUES)[:300])


@pytest.mark.parametrize(
    ("decode", "data"), [(decode_wav, wav(before=DS64, after=LIST)), (decode_npy, npy(VALUES))]
)
@pytest.mark.filterwarnings("ignore:invalid escape sequence")
def test_damage_to_a_header_raises_only_read_errors(decode, data):
    rng, refused = np.random.default_rng(2), 0
    for _ in range(1500):
        damaged = bytearray(data[: rng.integers(1, 2 * len(data))])
        damaged[rng.integers(min(len(damaged), 90))] = rng.integers(256)
        try:
            decode(bytes(damaged))
        except ReadError:
            refused += 1
    assert refused > 100
