"""Files as receivers, bat detectors and seismometers write them: each is read rightly, or asked about."""

import bz2
import gzip
import io
import lzma
import re
import struct
import tarfile
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
import soundfile

from detection_core import ReadError, ReadWarning, find_bursts
from detection_core.files.formats.names import from_name
from detection_core.reading import Options
from detection_core.recordings import Annotation, Capture, Stream, read_recording
from tests.recordings import writers as w
from tests.recordings.writers import BURST, SIZE, Pipe, piped, stored, written

X = w.scene()
NOISE = np.random.default_rng(1).normal(0, 0.02, (SIZE, 2))
# Real sound has more power at low frequencies.
SOUND = np.convolve(NOISE[:, 0], [0.5, 0.4, 0.2], "same")
COMPRESSORS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lambda data: lzma.compress(data, preset=0)}


@pytest.fixture
def read(tmp_path):
    return lambda data, name="a", **answers: read_recording(
        written(tmp_path / name, data), warn=False, **answers
    )


@pytest.fixture
def both(read):
    """Reads a file and a pipe, and checks that both give these samples, and warnings with these codes."""

    def check(data, truth, name="a", codes=(), error=2**-15, **answers):
        x, (stream, samples) = read(data, name, **answers), piped(data, name=name, **answers)
        assert len(x) == len(truth) and np.abs(x[:] - truth).max() <= error
        assert np.array_equal(samples, x[:]) and x.iq == stream.header.iq == np.iscomplexobj(truth)
        assert [each.code for each in x.warnings] == [each.code for each in stream.warnings] == list(codes)
        assert (x.sample_rate, x.centre) == (stream.header.sample_rate, stream.header.centre)
        return x

    return check


@pytest.fixture
def refused(read):
    """The error of a file, after a check that a pipe gives the same."""

    def check(data, name="a", **answers):
        with pytest.raises(ReadError) as from_file:
            read(data, name, **answers)
        with pytest.raises(ReadError) as from_pipe:
            piped(data, name=name, **answers)
        assert (from_file.value.code, from_file.value.option) == (
            from_pipe.value.code,
            from_pipe.value.option,
        )
        return from_file.value

    return check


def sigmf_pair(read, tmp_path, data, meta, **answers):
    written(tmp_path / "a.sigmf-data", data)
    return read(meta, "a.sigmf-meta", **answers)


# Real or I/Q


@pytest.mark.parametrize(("suffix", "kind"), [("s16", "i16"), ("f32", "f32"), ("s8", "i8"), ("u8", "u8")])
def test_satdump_basebands_are_iq(both, suffix, kind):
    x = both(stored(X, kind), X, f"2024-01-01_12-00-00_1000000SPS_137100000Hz.{suffix}", error=0.006)
    assert (BURST[0] / x.sample_rate, x.centre) == (0.02048, 137.1e6)


def test_a_suffix_without_c_or_r_is_settled_by_the_samples_or_asked_about(read, refused):
    assert read(stored(X, "i16"), "a_48k.s16").iq
    assert not read(stored(SOUND, "i16"), "fm_145.8M_48k.s16").iq
    white = stored(NOISE, "i16")
    question = refused(white, "a_48k.s16")
    assert (question.code, [value for value, _ in question.choices]) == ("real-or-iq", ["cs16", "rs16"])
    assert [len(read(white, "a_48k.s16", iq=iq)) for iq in (True, False)] == [SIZE, 2 * SIZE]
    assert refused(stored(SOUND, "i16"), "1000000SPS_137100000Hz.s16").code == "real-or-iq"


def test_a_datatype_without_c_or_r_is_never_silently_real(both, refused):
    assert refused(stored(NOISE, "f32"), datatype="f32", sample_rate=1).code == "real-or-iq"
    both(stored(NOISE, "f32"), NOISE.ravel(), datatype="rf32", sample_rate=1)
    both(stored(X, "f32"), X, datatype="f32", sample_rate=1, iq=True)


STEREO = {
    "one source": X.real[:, None] + NOISE / 10,
    "a weak correlation": NOISE @ [[1, 0.6], [0, 0.8]],
    "one channel unplugged": NOISE * [1, 0.1],
    "spaced microphones": np.column_stack([NOISE[:, 0], np.roll(NOISE[:, 0], 7)]),
    "opposite phase": NOISE[:, [0, 0]] * [1, -1],
    "unrelated noise": NOISE,
    "a call in each channel": NOISE / 4 + np.c_[X.real, np.roll(w.scene(5).real, 5000)],
    "a call a quarter of a cycle late": w.frames(X),
    "a tone a quarter of a cycle late": NOISE + 0.3 * np.sin(np.pi / 8 * (np.arange(SIZE)[:, None] - [0, 4])),
    "silence first": np.vstack([np.zeros((30_000, 2)), X.real[:, None] + NOISE / 10]),
}


@pytest.mark.parametrize("name", STEREO)
def test_stereo_sound_is_not_taken_for_iq(both, refused, name):
    question = refused(data := w.wav(sound := STEREO[name]))
    assert (question.code, question.option, question.others[0][:2]) == (
        "which-channel",
        "channel",
        ("iq", True),
    )
    both(data, sound[:, 1], channel=1)
    both(data, sound[:, 0] + 1j * sound[:, 1], iq=True)


@pytest.mark.parametrize("name", ["birds_RF_site", "site_1200M", "card_32G", "IQ_test", "FM_98.5MHz"])
def test_a_name_alone_does_not_make_sound_iq(refused, name):
    assert refused(w.wav(STEREO["one source"]), f"{name}.wav").code == "which-channel"


def test_a_receivers_name_makes_iq_of_noise_and_a_bare_number_does_not(read, refused):
    assert read(w.wav(NOISE), "noise_98.5MHz.wav").iq
    assert read(w.wav(STEREO["one source"]), "SDRSharp_20240101_98500000Hz_IQ.wav").iq
    assert refused(w.wav(NOISE), "card_32G.wav").code == "which-channel"


def test_joined_rf64_files_hold_no_header_as_samples(both):
    soundfile.write(stream := io.BytesIO(), SOUND, 48000, format="RF64")
    both(2 * stream.getvalue(), np.tile(SOUND, 2))


@pytest.mark.parametrize("gains", [(1, 1), (1, 0), (0, 1)])
def test_one_channel_stored_as_two_is_real(both, gains):
    both(w.wav(X.real[:, None] * gains), X.real)


def test_iq_from_an_imperfect_receiver_is_not_asked_about(read):
    rng = np.random.default_rng(2)
    for seed in range(30):
        x = w.scene(seed) + rng.choice([0, 0.5]) * np.exp(1j * rng.uniform(-3, 3) * np.arange(SIZE))
        x += 0.05 * np.exp(2j * np.pi * rng.random()) * x.conj() + rng.normal(0, 0.02)
        assert read(w.wav(x * 10 ** rng.uniform(-2.5, 0)), "a_433.92MHz.wav").iq


def test_a_late_call_in_a_silent_channel_is_not_passed_over(read):
    sound = np.c_[np.tile(SOUND, 8), np.zeros(8 * SIZE)]
    sound[len(sound) // 2 + 2000 :][:50, 1] = 0.1
    for samples in (lambda: read(w.wav(sound))[:], lambda: piped(w.wav(sound))):
        with pytest.raises(ReadError, match="in places they differ"):
            samples()


def test_noise_alone_is_iq_where_the_file_shows_a_receiver(both):
    noise = NOISE @ [1, 1j]
    both(w.wav(noise), noise, "SDRSharp_20240101_120000Z_7100000Hz_IQ.wav")
    both(w.wav(noise), noise, "capture_433.92MHz.wav")
    both(w.wav(noise, before=w.auxi(7_100_000)), noise)
    both(w.wav(noise, rate=2_000_000), noise)


def test_noise_under_one_step_tells_nothing(both, refused):
    faint = (X * 12 + 0.45) / 128  # I flickers between two codes, and Q is mostly 0.
    both(w.wav(np.round(faint * 128) / 128), np.round(faint * 128) / 128, "iq.wav")
    dither = np.sign(NOISE[:, 0]) / 2**15
    both(w.wav(np.column_stack([dither, dither])), dither)
    assert refused(w.wav(np.column_stack([dither, 0 * dither]))).code == "which-channel"


def test_two_real_sigmf_channels_may_be_i_and_q(read, tmp_path):
    pair = stored(X, "i16"), w.sigmf_meta(datatype="ri16_le", num_channels=2)
    assert np.abs(sigmf_pair(read, tmp_path, *pair, iq=True)[:] - X).max() < 2**-15
    with pytest.raises(ReadError, match="iq=True"):
        sigmf_pair(read, tmp_path, *pair)


def test_two_tuners_in_four_channels(both):
    columns = np.hstack([NOISE, w.frames(X)])
    for data in (w.wav(columns), w.npy(columns.T.copy())):
        both(data, X, iq=True, channel=1)


def test_iq_can_be_taken_apart(both):
    both(stored(X, "i16"), X.imag, "a_48k.cs16", iq=False, channel=1)
    both(w.npy(np.stack([X, 2 * X])), 2 * X.real, iq=False, channel=2)


# Part of a file, or metadata as samples

GUANO = w.chunk(b"guan", b"GUANO|Version: 1.0\n" + b"Note: a bat\n" * 60)
LIST = w.chunk(b"LIST", b"INFO" + w.chunk(b"INAM", b"title"))


def test_every_data_chunk_of_a_kiwisdr_file(both):
    x = both(w.kiwi(X), X, "20240101T120000Z_7020000_iq.wav")
    assert (x.sample_rate, x.centre) == (12_000, 7.02e6)
    assert np.array_equal(x.part(500, 2000)[:], x[500:2000])
    lost = both(w.kiwi(X, lost_at=8192), X, codes=["time-jump"])
    assert "before sample 8,192" in lost.warnings[0]
    both(w.kiwi(X)[:-1000], X[:-250], codes=["cut-short"])


@pytest.mark.parametrize(
    "data",
    [
        w.wav(X.real, after=GUANO),
        w.wav(X.real, after=w.chunk(b"Acme", bytes(99)) + LIST),
        w.wav(X.real) + w.chunk(b"Acme", bytes(98)),
        w.wav(X.real) + bytes(468),
        w.wav(X.real) + b"ID3\4\0" + bytes(300),
        w.wav(X.real, size=0x7FFF0000, after=LIST),
        w.wav(X.real, size=0xFFFFFFFF),
        w.wav(X.real[:999]) + w.wav(X.real[999:], after=LIST),
        w.wav(X.real, frame=4),
        w.wav(X.real, byte_rate=1),
    ],
    ids=lambda _: "",
)
def test_all_the_samples_of_a_wav_file_and_nothing_else(both, data):
    both(data, X.real)


def test_a_wav_header_that_cannot_be_trusted(both, refused):
    both(w.wav(X.real, size=4000, after=GUANO), X.real, codes=["wrong-length"])
    both(w.wav(X.real, size=3 * 10**9), X.real, codes=["cut-short"])
    assert refused(w.wav(X.real, frame=4, byte_rate=192_000)).code == "damaged"
    assert refused(w.wav(X.real) + w.wav(X.real, rate=8000)).code == "damaged"


def test_a_file_of_little_but_headers_is_refused(refused):
    assert refused(w.riff(w.chunk(b"data", b"ab") * 5000)).code == "too-large"


def test_a_wav_file_past_4_gb(tmp_path):
    with open(path := tmp_path / "a.wav", "wb") as file:
        file.write(w.wav(X))
        file.seek(2**32, io.SEEK_CUR)  # This leaves a hole, which takes no room.
        file.write(LIST)
    x = read_recording(path, iq=True, warn=False)
    assert (len(x), [each.code for each in x.warnings]) == (2**30 + SIZE, ["wrong-length"])
    path.unlink()


def test_arrays_saved_one_after_another(refused):
    assert refused(w.npy(X) + w.npy(X)).code == "part-read"


# Times and frequencies


@pytest.mark.parametrize(
    "metadata",
    [
        w.chunk(b"guan", b"GUANO|Version: 1.0\nSamplerate: 384000\nTE: 10\n"),
        w.chunk(b"guan", b"GUANO|Version:1.0\r\nTE:10\r\n"),
        w.chunk(b"guan", b"GUANO|Version: 1.0\nSamplerate:  384000\n"),
        w.chunk(b"wamd", struct.pack("<HIHHIH", 0, 2, 1, 15, 2, 10)),
    ],
    ids=lambda _: "",
)
def test_time_expansion_is_undone(read, both, metadata):
    assert both(w.wav(X.real, before=metadata, rate=38_400), X.real).sample_rate == 384_000
    late = w.wav(X.real, after=metadata, rate=38_400)
    assert BURST[0] / read(late).sample_rate == pytest.approx(0.05333, abs=1e-5)
    with pytest.raises(ReadError, match="sample_rate=384000"):
        piped(late)
    assert not both(late, X.real, sample_rate=384_000).notes


def test_guano_without_expansion_and_guano_that_contradicts_itself(both, refused):
    plain, odd = (w.chunk(b"guan", b"GUANO|Version: 1.0\nSamplerate: 48000\nTE: %d\n" % te) for te in (1, 10))
    assert both(w.wav(X.real, after=plain), X.real).sample_rate == 48_000
    assert [rate for rate, _ in refused(w.wav(X.real, after=odd)).choices] == [48_000, 480_000]
    both(w.wav(X.real, after=odd), X.real, sample_rate=480_000)


@pytest.mark.parametrize(
    ("stated", "name", "centre"),
    [
        (5_800_000_000 % 2**32, "a_5800000000Hz.wav", 5.8e9),
        (10_489_750_123 % 2**32, "SDRuno_20240101_120000Z_10489750kHz.wav", 10_489_750_123),
        (2**32 - 1, "a_5800MHz.wav", 5.8e9),
        (7_100_000, "a_14200kHz.wav", 7.1e6),
    ],
)
def test_a_centre_beyond_32_bits(both, stated, name, centre):
    assert both(w.wav(X, before=w.auxi(stated)), X, name).centre == centre


@pytest.mark.parametrize(
    ("second", "warning"),
    [
        ({"global_index": 2_516_384}, "10 s are missing before sample 16,384"),
        ({"datetime": "2024-01-01T00:00:10.065536Z"}, "10 s are missing before sample 16,384"),
        ({"datetime": "2024-01-01T00:00:05Z"}, "s are missing"),
        ({"datetime": "2023-12-31T23:59:00.065536000Z"}, "time goes back 60 s"),
        ({"global_index": 16_384, "datetime": "2024-01-01T00:00:00.066Z"}, None),
        ({"datetime": "2024-01-01T00:00:00Z"}, None),
        ({"datetime": "noon"}, None),
    ],
)
def test_time_that_is_missing_between_sigmf_captures(read, tmp_path, second, warning):
    captures = [{"sample_start": 0, "datetime": "2024-01-01T00:00:00Z"}, {"sample_start": 16_384} | second]
    x = sigmf_pair(read, tmp_path, stored(X, "f32"), w.sigmf_meta(captures, sample_rate=250e3))
    assert [(each.code, warning in each) for each in x.warnings] == ([("time-jump", True)] if warning else [])


def test_sigmf_numbers_in_quotes_and_a_rate_that_is_no_number(read, tmp_path):
    data, captures = stored(X, "f32"), [{"sample_start": "0", "frequency": "433.92e6"}]
    x = sigmf_pair(read, tmp_path, data, w.sigmf_meta(captures, sample_rate="250000"))
    assert (x.sample_rate, x.centre) == (250e3, 433.92e6)
    with pytest.raises(ReadError) as asked:
        sigmf_pair(read, tmp_path, data, w.sigmf_meta(sample_rate="250 kHz"))
    assert asked.value.option == "sample_rate"
    assert sigmf_pair(read, tmp_path, data, w.sigmf_meta(sample_rate="fast"), sample_rate=9).sample_rate == 9


@pytest.mark.parametrize(
    ("name", "rate", "centre"),
    [
        ("meter_868.950M_1M6.cu8", 1.6e6, 868.95e6),
        ("rtlsdr_868.950M_1M6_samples2.cu8", 1.6e6, 868.95e6),
        ("g001_433M92_250k.cu8.gz", 250e3, 433.92e6),
        ("g001_433.92M_2.4M.cu8", 2.4e6, 433.92e6),
        ("g001_868m_250k.cu8", 250e3, 868e6),
        ("a_433p92MHz_2p4Msps.cs8", 2.4e6, 433.92e6),
        ("a_fc915e6_fs1e6.cf32", 1e6, 915e6),
        ("gmsk_9k6_435M_48k.cf32", 48e3, 435e6),
        ("a_433.92M_bw_200k.cu8", None, 433.92e6),
        ("sweep_10M_20M.cu8", None, None),
        ("band_40m_250k.cu8", 250e3, None),
        ("a_433_92MHz_2_4Msps.cu8", None, None),
        ("a_433.92M_1,024k.cu8", None, 433.92e6),
        ("capture_1_433M_250k.cu8", 250e3, 433e6),
        ("baseband_137100000Hz_12-00-00_01-01-2024.wav", None, 137.1e6),
    ],
)
def test_a_name_gives_the_right_numbers_or_none(name, rate, centre):
    assert from_name(name)[1:3] == (rate, centre)


def test_a_rate_in_a_name_is_not_the_centre(both):
    assert both(w.wav(X), X, "noise_48000Hz.wav", iq=True).centre is None


# Containers


@pytest.mark.parametrize("suffix", COMPRESSORS)
def test_compressed_files(both, read, refused, suffix, monkeypatch):
    compress, data = COMPRESSORS[suffix], stored(X, "u8")
    packed = compress(data)
    assert both(packed, X, f"a_433.92M_250k.cu8.{suffix}", error=0.006).centre == 433.92e6
    both(packed, X, error=0.006, datatype="cu8", sample_rate=250e3)
    both(compress(data[:999]) + compress(data[999:]), X, "a_250k.cu8", error=0.006)
    both(compress(w.wav(X)), X, "IQ.wav")
    both(packed[:-4], X, "a_250k.cu8", ["cut-short"], error=0.006)
    assert refused(packed[:40] + bytes(99) + packed[139:], "a_250k.cu8").code == "damaged"
    monkeypatch.setattr(Options, "MAX_BYTES", len(data) - 1)
    with pytest.raises(ReadError, match="pipe it") as error:
        read(packed, "a_250k.cu8")
    assert (error.value.code, len(piped(packed, name="a_250k.cu8")[1])) == ("too-large", SIZE)


def test_a_compressed_sigmf_dataset(read, tmp_path):
    written(tmp_path / "a.sigmf-data.gz", gzip.compress(stored(X, "f32")))
    x = read(w.sigmf_meta(), "a.sigmf-meta")
    assert np.array_equal(x[:], X.astype("c8")) and x.byte_layout()["compression"] == "gzip"
    assert {*read_recording(tmp_path / "a.sigmf-data.gz").files} == {*x.files} and len(x.files) == 2


def test_sigmf_that_points_to_a_wav_file_and_omits_its_header(read, tmp_path):
    written(tmp_path / "12:00.wav", w.wav(X, after=LIST))
    x = read(w.sigmf_meta(datatype="ci16_le", dataset="12:00.wav"), "a.sigmf-meta")
    assert len(x) == SIZE and np.abs(x[:] - X).max() < 2**-15


def test_sdrangel(both):
    x = both(w.sdriq(X), X / 256, error=2**-31)
    assert (x.datatype, x.sample_rate, x.captures) == (
        "ci32_le",
        48e3,
        (Capture(0, 5.76e9, "2023-11-14T22:13:20Z"),),
    )
    both(w.sdriq(X, 16), X, datatype="cs16")
    old, answers = bytes(24) + stored(X, "i16"), {"datatype": "cs16", "sample_rate": 48e3}
    both(old, np.r_[np.zeros(6), X], "a.sdriq", ["mislabelled"], **answers)
    both(old, X, "a.sdriq", header_bytes=24, **answers)
    both(w.sdriq(X, 16), X, codes=["mislabelled"], datatype="cu8")


def test_gnu_radio_files_with_metadata(both, refused):
    x = both(w.gnu_radio(X), X, datatype="cf32", sample_rate=250e3)
    assert (x.centre, x.byte_layout()["offsets"][:2]) == (433.92e6, [171, 80_342])
    assert both(w.gnu_radio(X.real, opening=b"\x07\x07\x02"), X.real).sample_rate == 250e3
    both(w.gnu_radio(w.frames(X).ravel()), X, iq=True)
    both(
        w.gnu_radio_header(0, rate=1) + w.gnu_radio(X[:99]) + w.gnu_radio_header(0) + stored(X[99:], "f32"), X
    )
    retuned = both(w.gnu_radio(X[:99]) + w.gnu_radio(X[99:], centre=1e8), X, codes=["time-jump", "retuned"])
    assert retuned.captures == (Capture(0, 433.92e6), Capture(99, 1e8))
    faster = w.gnu_radio(X[:99]) + w.gnu_radio(X[99:], rate=1e6)
    assert refused(faster).option == "sample_rate"
    both(faster, X, sample_rate=1e6)
    assert "detached" in refused(w.gnu_radio_header(8000) * 3).reason


@pytest.mark.parametrize("write", [w.kiwi, w.gnu_radio])
def test_sigmf_for_a_file_with_headers_between_its_samples(read, write):
    x = read(write(X), "a.dat")
    with pytest.warns(ReadWarning) as caught:
        text = find_bursts(x).sigmf(x)
    assert [each.message.code for each in caught] == ["not-describable-in-sigmf"]
    again = read(text.encode(), "b.sigmf-meta")
    assert np.array_equal(again[:], x[:]) and (again.centre, again.warnings) == (x.centre, ())


def test_rtl_tcp(both):
    both(
        b"RTL0" + struct.pack(">II", 5, 29) + stored(X, "u8"), X, error=0.006, datatype="cu8", sample_rate=1e6
    )


def test_w64_metadata_is_not_read_as_samples(both):
    data = w.by_soundfile(X.real, "W64", "PCM_16")
    both(data + b"marker, 16 bytes" + struct.pack("<Q", 104) + bytes(80), X.real, error=2**-14)
    both(data[:104] + data + data[:104], X.real, error=2**-14)
    both(data[:96] + struct.pack("<Q", 1024) + data[104:], X.real, error=2**-14)


@pytest.mark.parametrize("order", "<>")
def test_sac(both, order):
    assert both(w.sac(X.real, order), X.real).sample_rate == 100


@pytest.mark.parametrize(
    ("form", "coding", "error", "in_place"),
    [
        ("AIFF", "PCM_16", 2**-14, True),
        ("AIFF", "PCM_24", 2**-22, True),
        ("AIFF", "FLOAT", 1e-8, True),
        ("W64", "PCM_32", 1e-9, True),
        ("AU", "PCM_S8", 2**-6, True),
        ("CAF", "DOUBLE", 0, True),
        ("NIST", "PCM_16", 2**-14, True),
        ("FLAC", "PCM_16", 2**-14, False),
        ("FLAC", "PCM_24", 2**-22, False),
        ("CAF", "ALAC_16", 2**-14, False),
        ("WAV", "ULAW", 0.007, False),
    ],
)
def test_audio_formats(both, form, coding, error, in_place):
    for truth in (X.real, X):
        x = both(w.by_soundfile(truth, form, coding), truth, "IQ", error=error)
        assert (x.sample_rate, x.byte_layout() is not None) == (48_000, in_place)
        assert np.array_equal(x[12_345:23_456], x[:][12_345:23_456])


@pytest.mark.parametrize("form", ["OGG", "MP3"])
def test_lossy_audio_is_read_with_a_note(both, form):
    tone = 0.3 * np.sin(0.2 * np.arange(SIZE)) * np.hanning(SIZE)
    assert "lossy" in both(w.by_soundfile(tone, form), tone, error=0.03).notes[0]


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_damage_to_a_header_raises_only_read_errors(read):
    rng, x, refusals = np.random.default_rng(4), X[:1500], 0
    files = [w.kiwi(x), w.gnu_radio(x, 500), w.sac(x.real), gzip.compress(w.wav(x))]
    for data in files + [w.by_soundfile(x, form) for form in ("FLAC", "AIFF", "W64", "CAF")]:
        for _ in range(20):
            damaged = bytearray(data[: rng.choice([rng.integers(20, 200), len(data)])])
            damaged[rng.integers(4, min(len(damaged), 110))] = rng.choice([0, 127, 255])
            try:
                read(bytes(damaged))[:]
            except ReadError:
                refusals += 1
    assert refusals > 30


@pytest.mark.parametrize("form", ["FLAC", "AIFF", "W64", "AU", "NIST"])
def test_cut_audio(read, form):
    whole, cut = (
        read(data := w.by_soundfile(X.real, form, "PCM_16"), "whole"),
        read(data[: len(data) * 3 // 4]),
    )
    assert [each.code for each in cut.warnings] == ["cut-short"]
    assert len(cut) > SIZE / 2 and np.array_equal(cut[:], whole[: len(cut)])


def test_flac_of_unknown_length_and_an_upload_that_decodes_past_the_limit(both, tmp_path, monkeypatch):
    data = w.by_soundfile(X.real, "FLAC", "PCM_16")
    both(data[:22] + bytes(4) + data[26:], X.real, error=2**-14)
    monkeypatch.setattr(Options, "MAX_BYTES", 1000)
    path = written(tmp_path / "key", w.by_soundfile(0 * SOUND, "FLAC"))
    assert len(read_recording(path)) == SIZE
    with pytest.raises(ReadError, match="Once decoded"):
        read_recording(path, name="silence.flac")


def archive(mode, name):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode=mode) as tar:
        (member := tarfile.TarInfo(name)).size = 8 * SIZE
        tar.addfile(member, io.BytesIO(stored(X, "f32")))
    return file.getvalue()


def zipped():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as zip_file:
        zip_file.writestr("a.cf32", stored(X, "f32"))
    return file.getvalue()


UNREAD = {
    "miniSEED.*ObsPy": b"000001D UH1    SHZBW" + struct.pack(">HH", 2010, 147) + stored(X, "i32"),
    "is miniSEED": b"MS\3\0" + struct.pack("<IH", 0, 2024) + stored(X, "i32"),
    "Radio Hacker.*tar xf": archive("w:bz2", "tmp/tmpfile"),
    "iq-tar": archive("w", "a.complex.1ch.float32"),
    "tar archive.*Unpack": archive("w:gz", "a.cf32"),
    "zip archive.*unzip": zipped(),
    "ZIQ": b"ZIQ_\0\x20" + stored(X, "f32"),
    "zstd -d": b"\x28\xb5\x2f\xfd" + stored(X, "f32"),
    "M4A.*ffmpeg": b"\0\0\0\x20ftypM4A " + stored(X, "f32"),
    "SLIST": b"TIMESERIES BW_UH1__SHZ_D, 600 samples, 50 sps, 2010-05-27T16:24:03, SLIST, INTEGER, \n"
    + b"1\t2\t3\t4\t5\t6\n" * 100,
    "HDF5": b"\x89HDF\r\n\x1a\n" + stored(X, "f32"),
}


@pytest.mark.parametrize("words", UNREAD)
@pytest.mark.parametrize("answers", [{}, {"datatype": "cf32", "sample_rate": 1e6}])
def test_a_format_that_is_not_read_is_named(refused, words, answers):
    error = refused(UNREAD[words], **answers)
    assert error.code == "other-format"
    with pytest.raises(ReadError, match=words):
        raise error


def test_text_is_not_taken_for_samples(both):
    text = "".join(f"{value:.6f}\n" for value in SOUND[:999]).encode()
    both(text, SOUND[:999], codes=["mislabelled"], datatype="cu8", sample_rate=1e6)


def test_a_header_can_be_skipped(both, refused):
    data, answers = b"ZIQ_" + bytes(19) + stored(X, "f32"), {"datatype": "cf32", "sample_rate": 1e6}
    assert both(data, X, header_bytes=23, **answers).byte_layout()["offsets"] == [23]
    both(gzip.compress(data), X, header_bytes=23, **answers)
    assert refused(data, header_bytes=23).choices[0][0] == "cf32"
    assert refused(data, header_bytes=10**9, **answers).code == "empty"
    with pytest.raises(ValueError, match="header_bytes"):
        piped(data, header_bytes=-1)


# Arguments and questions


def test_center_is_centre(read):
    assert read(w.sdriq(X), center=1e8).centre == Stream(Pipe(w.sdriq(X)), center=1e8).header.centre == 1e8
    with pytest.raises(ValueError, match="only one"):
        read(w.wav(X), center=1e8, centre=2e8)
    with pytest.raises(TypeError, match=r"read_recording.*'rate'"):
        read(w.wav(X), rate=1e8)


@pytest.mark.parametrize(
    ("data", "datatype", "rate"),
    [
        (stored(X, "u8"), "cu8", 2_048_000),
        (stored(X, "i8"), "cs8", 8e6),
        (stored(SOUND, "i16"), "rs16", 44_100),
    ],
    ids=["rtl_sdr", "HackRF", "sound"],
)
def test_the_type_and_the_rate_are_asked_at_once(refused, data, datatype, rate):
    question = refused(data, "capture.bin")
    (second,) = question.also
    assert (question.option, question.choices[0][0], second.option) == ("datatype", datatype, "sample_rate")
    assert rate in dict(second.choices) and f"sample_rate={rate:.0f}" in str(question)
    assert not refused(data, "capture_250k.bin").also


def test_a_seismogram_is_offered_its_own_rates(read):
    rates = dict(read(w.npy(SOUND)).questions[0].choices)
    assert {50, 100, 200} <= rates.keys() and max(rates) < 100_000


def test_a_part_of_a_recording(read, tmp_path):
    captures = [{"sample_start": 0, "frequency": 1e6}, {"sample_start": 900, "frequency": 2e6}]
    meta = w.sigmf_meta(captures, [{"sample_start": 50, "sample_count": 100, "label": "a"}])
    x = sigmf_pair(read, tmp_path, stored(X, "f32"), meta)
    part = x.part(100, 1000)
    assert (part.captures, part.annotations) == (
        (Capture(0, 1e6), Capture(800, 2e6)),
        (Annotation(0, 50, label="a"),),
    )
    assert np.array_equal(part[:], x[100:1000]) and x.part(950, 999).centre == 2e6
    planes = read(w.npy(w.frames(X).T.copy()), iq=True)
    assert np.array_equal(planes.part(5, 50).part(1, 9)[2:], X[8:14])
    with pytest.raises(ValueError, match="part"):
        x.part(5, SIZE + 1)


def test_the_names_in_the_manual_give_what_it_says(read):
    manual = (Path(__file__).parents[2] / "docs/recording-formats.md").read_text("utf-8")
    rows = re.findall(r"^\| `(\S+)` \| `c(\w+)` \| (\S+ \w+/s) \| (\S+ \w+) \|$", manual, re.MULTILINE)
    for name, kind, rate, centre in rows:
        x = read(stored(X, kind.replace("s", "i")), name)
        assert len(x) == SIZE and repr(x).endswith(f"at {rate}, around {centre})")
    assert len(rows) >= 6


def _sdriq_header(rate=48_000, centre=5_760_000_000, after=0, bits=24):
    head = struct.pack("<IQQII", rate, centre, 1_700_000_000_000 + round(after / 48), bits, 0)
    return head + struct.pack("<I", zlib.crc32(head))


# A pipe is searched 2¹⁵ bytes at a time, so some of these headers lie across two pieces.
@pytest.mark.parametrize("cut", [0, 1, 4094, 4096, 4097, 8190, 8192, 20_000, SIZE])
@pytest.mark.parametrize("bits", [16, 24])
def test_joined_sdrangel_files_are_read_without_the_second_header(both, cut, bits):
    data, at = w.sdriq(X, bits), 32 + cut * (4 if bits == 16 else 8)
    joined = data[:at] + _sdriq_header(after=cut, bits=bits) + data[at:]
    both(joined, X if bits == 16 else X / 256)


def test_joined_sdrangel_files_say_how_they_differ(both, refused):
    def joined(**change):
        return w.sdriq(X) + _sdriq_header(**{"after": SIZE} | change) + w.sdriq(X)[32:]

    both(joined(after=10 * SIZE), np.tile(X / 256, 2), codes=["time-jump"])
    both(joined(centre=10**8), np.tile(X / 256, 2), codes=["retuned"])
    assert refused(joined(rate=96_000)).code == "which-sample-rate"
    assert refused(joined(bits=16)).code == "part-read"


@pytest.mark.parametrize("cut", [100, 16_380, 16_384, 16_385])
def test_joined_rtl_tcp_streams_are_read_without_the_second_header(both, cut):
    head, data = b"RTL0" + struct.pack(">II", 5, 29), stored(X, "u8")
    both(head + data[: 2 * cut] + head + data[2 * cut :], X, error=2**-7, sample_rate=1e6)


@pytest.mark.parametrize("form", ["SAC", "AIFF", "AU", "CAF", "W64", "NIST"])
def test_other_joined_files_are_refused(both, refused, form):
    data = w.sac(SOUND) if form == "SAC" else w.by_soundfile(SOUND, form, "PCM_16")
    both(data, SOUND)
    assert refused(data + data).code == ("damaged" if form == "AIFF" else "part-read")


@pytest.mark.parametrize(
    "kind",
    [
        "VOC PCM_16",
        "AVR PCM_16",
        "PAF PCM_24",
        "PVF PCM_16",
        "IRCAM FLOAT",
        "WVE ALAW",
        "W64 ULAW",
        "NIST ULAW",
    ],
)
def test_a_header_that_libsndfile_would_take_for_samples_is_refused(read, refused, kind):
    data = w.by_soundfile(SOUND[:6000], *kind.split())
    assert len(read(data)) == 6000
    assert refused(data + w.by_soundfile(SOUND[:3000], *kind.split())).code == "part-read"


# Coded audio is decoded to its end

CALL = SOUND / 10 + 0.3 * np.sin(0.2 * np.arange(SIZE)) * (np.arange(SIZE) > 0.9 * SIZE)
ID3 = b"ID3\4\0\0\0\0\1\0" + bytes(128)


@pytest.mark.parametrize("form", ["MP3", "OGG", "FLAC"])
@pytest.mark.parametrize("between", [b"", b"TAG" + bytes(125) + ID3])
def test_joined_coded_files_are_read_whole(read, both, refused, form, between):
    first, second = w.by_soundfile(CALL, form), w.by_soundfile(CALL[::-2], form)
    both(first + between + second, np.r_[read(first)[:], read(second)[:]], error=1e-6)
    assert refused(first + w.by_soundfile(X, form)).code == "part-read"


def without_length(mp3):
    """As an encoder writes to a pipe: the first frame, which counts the others, is not there."""
    return mp3[mp3.index(b"\xff\xfb", 40) :]


@pytest.mark.parametrize("before", [b"", bytes(400), ID3, b"stray bytes" * 9])
@pytest.mark.parametrize("counted", [True, False])
def test_an_mp3_file_is_read_to_its_last_call(read, before, counted):
    data = w.by_soundfile(CALL, "MP3")
    data = before + (data if counted else without_length(data))
    x, (stream, samples) = read(data), piped(data)
    # Without the first frame, nothing says how much the encoder added at either end.
    assert SIZE <= len(x) <= SIZE + (0 if counted else 2304) and x[-3000:].std() > 0.1
    assert np.array_equal(samples, x[:]) and not x.warnings and not stream.warnings


def test_mp3_frames_after_those_that_are_counted_or_after_many_zeros(read):
    data = w.by_soundfile(CALL, "MP3")
    assert 2 * SIZE <= len(read(data + without_length(data))) <= 2 * SIZE + 2304
    assert len(read(bytes(10_000) + data, "a.mp3")) == SIZE


def test_mp3_frames_that_are_lost_are_named(read):
    data = without_length(w.by_soundfile(SOUND, "MP3"))
    assert [each.code for each in read(data[:2000] + bytes(2000) + data[4000:]).warnings] == ["time-jump"]


@pytest.mark.parametrize("form", ["MP3", "OGG"])
def test_cut_lossy_audio_says_so(read, form):
    data = w.by_soundfile(np.tile(SOUND, 4), form)
    x = read(data[: len(data) * 3 // 4])
    assert [each.code for each in x.warnings] == ["cut-short"] and 2 * SIZE < len(x) < 3.2 * SIZE


@pytest.mark.parametrize("stated", [1, 4096, SIZE // 2, SIZE - 1])
@pytest.mark.parametrize("before", [b"", ID3])
def test_flac_that_understates_its_length(both, stated, before):
    data = w.by_soundfile(SOUND, "FLAC")
    both(before + data[:22] + stated.to_bytes(4) + data[26:], SOUND, codes=["wrong-length"])
    both(before + data + b"TAG" + bytes(125), SOUND)


@pytest.mark.parametrize(
    ("form", "coding"), [("AU", "PCM_16"), ("AU", "ULAW"), ("WAV", "ULAW"), ("WAV", "IMA_ADPCM")]
)
def test_other_audio_with_samples_past_its_stated_length_is_refused(read, refused, form, coding):
    data = w.by_soundfile(SOUND, form, coding)
    assert refused(data + data[-8192:]).code == "part-read"
    assert len(read(data + LIST)) == len(read(data)) >= SIZE


def test_sigmf_metadata_alone_asks_for_its_own_dataset(tmp_path):
    path = written(tmp_path / "key", w.sigmf_meta(dataset="capture.cu8"))
    for name in ("list.sigmf-meta", None):
        with pytest.raises(ReadError, match=r"'capture\.cu8' is needed"):
            read_recording(path if name else written(tmp_path / "a.sigmf-meta", path.read_bytes()), name=name)
