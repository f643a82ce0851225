"""Reading recordings that other programs wrote: the sigmf package, SoX, SciPy, NumPy and the wave module."""

import io
import pickle
import shutil
import subprocess
import tarfile
import wave

import numpy as np
import pytest
import sigmf
from scipy.io import wavfile

from detection_core import ReadError, ReadWarning
from detection_core.recordings import Annotation, Capture, Stream, read_recording
from tests.recordings.writers import sigmf_meta, stored, written

pytestmark = pytest.mark.filterwarnings("error::detection_core.ReadWarning")

PAIRS = np.random.default_rng(3).normal(0, 0.1, (6000, 2))
IQ = PAIRS.view(complex)[:, 0]
TYPES = [f"{kind}_{order}" for kind in ("f32", "f64", "i32", "i16", "u32", "u16") for order in ("le", "be")]


def by_sigmf(folder, values=PAIRS, datatype="ci16_le", **fields):
    data = written(folder / "a.sigmf-data", stored(values, datatype[1:]))
    fields = {"datatype": datatype, "sample_rate": 48e3} | fields
    meta = sigmf.SigMFFile(
        data_file=data, global_info={f"core:{key}": value for key, value in fields.items()}
    )
    meta.add_capture(0, {"core:frequency": 915e6})
    meta.tofile(folder / "a.sigmf-meta")
    return meta


def by_hand(folder, data, captures=(), annotations=(), name="a.sigmf-data", **fields):
    written(folder / name, data)
    return written(folder / "a.sigmf-meta", sigmf_meta(captures, annotations, **fields))


@pytest.mark.parametrize("datatype", [kind + name for kind in "cr" for name in [*TYPES, "i8", "u8"]])
def test_every_sigmf_type(tmp_path, datatype):
    by_sigmf(tmp_path, datatype=datatype)
    x, truth = read_recording(tmp_path / "a.sigmf-meta"), IQ if datatype[0] == "c" else PAIRS.ravel()
    assert (len(x), x.datatype, x.sample_rate, x.centre) == (truth.size, datatype, 48e3, 915e6)
    assert np.abs(x[:] - truth).max() < (0.006 if "8" in datatype else 3e-5 if "16" in datatype else 1e-7)
    assert np.abs(x[:] - sigmf.fromfile(tmp_path / "a.sigmf-meta").read_samples()).max() < 3e-7


def test_any_name_of_the_pair_and_the_archive(tmp_path):
    by_sigmf(tmp_path).archive(str(tmp_path / "b.sigmf"))
    first, *rest = (
        read_recording(tmp_path / name) for name in ("a.sigmf-meta", "a.sigmf-data", "a", "b.sigmf")
    )
    for x in rest:
        assert np.array_equal(x[:], first[:])
        assert (x.sample_rate, x.captures) == (48e3, (Capture(0, 915e6),))


def test_channels_are_asked_for(tmp_path):
    by_sigmf(tmp_path, datatype="cf64_le", num_channels=3)
    with pytest.raises(ReadError, match="3 channels") as asked:
        read_recording(tmp_path / "a.sigmf-meta")
    for channel, _ in asked.value.choices:
        assert np.array_equal(read_recording(tmp_path / "a.sigmf-meta", channel=channel)[:], IQ[channel::3])
    assert (asked.value.option, len(asked.value.choices)) == ("channel", 3)


def test_captures_with_headers_an_offset_and_trailing_bytes(tmp_path):
    data = b"head" + stored(PAIRS[:500], "f32") + b"second" + stored(PAIRS[500:], "f32") + b"end"
    captures = [
        {"sample_start": 1000, "header_bytes": 4, "frequency": 1e6},
        {"sample_start": 1500, "header_bytes": 6, "frequency": 2e6, "datetime": "2024-01-01T00:00:00Z"},
    ]
    marks = [
        {"sample_start": 1100, "label": "open"},
        {"sample_start": 1600, "sample_count": 7, "comment": "c"},
    ]
    path = by_hand(
        tmp_path, data, captures, marks, "raw.dat", dataset="raw.dat", offset=1000, trailing_bytes=3
    )
    with pytest.warns(ReadWarning, match="retuned 1 time"):
        x = read_recording(path)
    assert np.array_equal(x[:], IQ.astype(np.complex64))
    assert x.captures == (Capture(0, 1e6), Capture(500, 2e6, "2024-01-01T00:00:00Z"))
    assert x.annotations == (Annotation(100, 500, label="open"), Annotation(600, 607, label="c"))
    assert [question.option for question in x.questions] == ["sample_rate"]


def test_an_archive_of_several_and_a_cut_one(tmp_path):
    by_sigmf(tmp_path)
    with tarfile.open(tmp_path / "two.sigmf", "w") as archive:
        for name in ("p", "q"):
            for suffix in (".sigmf-meta", ".sigmf-data"):
                archive.add(tmp_path / f"a{suffix}", f"{name}/{name}{suffix}")
    with pytest.raises(ReadError, match="member='q/q'"):
        read_recording(tmp_path / "two.sigmf")
    whole = read_recording(tmp_path / "two.sigmf", member="q/q")
    data = (tmp_path / "two.sigmf").read_bytes()
    x = read_recording(written(tmp_path / "cut.sigmf", data[:20_000]), warn=False)
    assert "archive is cut short" in x.warnings[0]
    assert np.array_equal(x[:], whole[: len(x)])
    with pytest.raises(ReadError, match="cut short"):
        read_recording(written(tmp_path / "cut.sigmf", data[:700]))


@pytest.mark.parametrize(("lost", "cause"), [(1, "middle of its last sample"), (400, "checksum")])
def test_a_cut_dataset(tmp_path, lost, cause):
    by_sigmf(tmp_path)
    written(tmp_path / "a.sigmf-data", stored(PAIRS, "i16")[:-lost])
    x = read_recording(tmp_path / "a.sigmf-meta", warn=False)
    assert cause in x.warnings[0]
    assert len(x) == 6000 - -(-lost // 4)


def test_annotations_past_the_end_show_a_cut(tmp_path):
    path = by_hand(tmp_path, stored(PAIRS, "f32"), annotations=[{"sample_start": 5000, "sample_count": 9000}])
    with pytest.warns(ReadWarning, match="reaches sample 14,000, and it holds 6,000"):
        assert read_recording(path).annotations == (Annotation(5000, 6000),)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"datatype": "cf16_le"}, "not a sample type"),
        ({"datatype": None}, "core:datatype"),
        ({"sample_rate": "fast"}, "core:sample_rate"),
        ({"sample_rate": -1}, "core:sample_rate"),
        ({"num_channels": 0}, "core:num_channels"),
        ({"dataset": "../other.dat"}, "same folder"),
        ({"dataset": "gone.dat"}, "samples are missing"),
        ({"dataset": "gone.dat", "metadata_only": True}, "metadata only"),
        ({"trailing_bytes": 10**9}, "empty"),
    ],
)
def test_bad_metadata_names_the_cause(tmp_path, fields, cause):
    with pytest.raises(ReadError, match=cause):
        read_recording(by_hand(tmp_path, stored(PAIRS, "f32"), **fields))


def test_an_upload_opens_no_file_beside_it(tmp_path):
    meta = by_hand(tmp_path, stored(PAIRS, "f32"), name="another", dataset="another")
    with pytest.raises(ReadError, match="is needed"):
        read_recording(meta, name="a.sigmf-meta")
    key = written(tmp_path / "key", stored(PAIRS[:10], "f32"))
    assert len(read_recording(key, metadata=meta)) == 10
    assert read_recording(key, name="g_433.92M_250k.cf32").centre == 433.92e6


@pytest.mark.parametrize(
    ("name", "kind", "rate", "centre"),
    [
        ("g001_433.92M_250k.cu8", "u8", 250e3, 433.92e6),
        ("G002_868M_1024K.CS8", "i8", 1024e3, 868e6),
        ("adsb_1.09GHz_2.4Msps.cs16", "i16", 2.4e6, 1.09e9),
        ("take2_48ksps.cfile", "f32", 48e3, None),
        ("gqrx_20240101_120000_145800000_1800000_fc.raw", "f32", 1.8e6, 145.8e6),
        ("HackRF-20240101_120000-433_920MHz-2_5MSps-2MHz.complex16s", "i8", 2.5e6, 433.92e6),
        ("sweep_433M_868M_250k_cs16.bin", "i16", 250e3, None),
    ],
)
def test_a_name_gives_the_type_the_rate_and_the_centre(tmp_path, name, kind, rate, centre):
    x = read_recording(written(tmp_path / name, stored(PAIRS, kind)))
    assert (x.sample_rate, x.centre) == (rate, centre)
    assert np.abs(x[:] - IQ).max() < 0.006
    assert [question.option for question in x.questions] == ["centre"] * (centre is None)


@pytest.mark.parametrize(
    ("kind", "datatype"), [("u8", "cu8"), ("i8", "cs8"), ("i16", "cs16"), ("f32", "cf32")]
)
@pytest.mark.parametrize("scale", [0.1, 1])
def test_bare_samples_are_asked_about_and_a_wrong_label_is_noticed(tmp_path, kind, datatype, scale):
    data = stored(PAIRS * scale, kind)
    with pytest.raises(ReadError) as asked:
        read_recording(path := written(tmp_path / "capture.bin", data))
    assert (asked.value.option, asked.value.choices[0][0]) == ("datatype", datatype)
    with pytest.raises(ReadError) as asked:
        read_recording(path, datatype=datatype)
    assert asked.value.option == "sample_rate"
    assert len(read_recording(path, datatype=datatype, sample_rate=1e6)) == 6000
    for label in {"cu8", "cs8", "cs16", "cf32"} - {datatype}:
        with pytest.raises(ReadError, match="mislabelled") as asked:
            read_recording(path := written(tmp_path / f"g_250k.{label}", data))
        assert asked.value.choices[0][0] == datatype
        with pytest.warns(ReadWarning, match="mislabelled"):
            read_recording(path, datatype=label)


@pytest.mark.slow
def test_a_right_label_is_never_doubted(tmp_path):
    rng, time = np.random.default_rng(4), np.arange(20_000)
    for _ in range(400):
        kind, level = rng.choice(["u8", "i8", "i16", "f32"]), 10 ** rng.uniform(-4.5, 0.3)
        tone = rng.choice([0, 0, 0.01, 0.5, 3]) * np.exp(1j * rng.uniform(-1, 1) ** 3 * time)
        values = rng.normal(0, level, 40_000) + tone.view(float) + np.tile(rng.normal(0, 0.02, 2), 20_000)
        if rng.random() < 0.3:  # A converter of fewer bits, shifted up.
            values = np.round(values * (steps := rng.choice([128, 2048]))) / steps
        path = written(tmp_path / f"g_250k.c{kind}", stored(values.clip(-1, 127 / 128), kind))
        assert len(read_recording(path)) == 20_000


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("g_250k.cu8", b"", "empty"),
        ("g_250k.cf32", b"\x00\x01\x02", "3 of the 8 bytes"),
        ("g_250k.cu8", b"\x89PNG\r\n\x1a\n" + bytes(99), "PNG"),
        ("a.sigmf-data", stored(PAIRS, "i16"), "sigmf-meta file .* is missing"),
        ("a.sigmf-meta", b'{"global": {"core:', "cut short or is not JSON"),
        ("a.sigmf-meta", b"[1]", "no “global”"),
        ("a.sigmf-meta", b"", "empty"),
        ("a.json", b'{"global": {"core:datatype": "cu8"}}', "holds no samples"),
        ("a.wav", stored(PAIRS, "i16"), "named .wav but"),
        ("a.npy", b"\x93NUMPY\x01", "npy file is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_names_the_cause(tmp_path, name, data, cause):
    with pytest.raises(ReadError, match=cause):
        read_recording(written(tmp_path / name, data))


def test_a_missing_file_a_folder_and_a_file_that_shrinks(tmp_path):
    with pytest.raises(ReadError, match="No such file"):
        read_recording(tmp_path / "gone.cu8")
    with pytest.raises(ReadError, match="folder"):
        read_recording(tmp_path)
    x = read_recording(path := written(tmp_path / "g_250k.cs16", stored(PAIRS, "i16")))
    written(path, b"")
    with pytest.raises(ReadError, match="shorter since"):
        x[:]


def stereo(values=PAIRS):
    with wave.open(stream := io.BytesIO(), "wb") as file:
        file.setparams((2, 2, 96_000, 0, "NONE", ""))
        file.writeframes(stored(values, "i16"))
    return stream.getvalue()


def test_wav_as_iq_as_sound_and_under_another_name(tmp_path):
    x = read_recording(path := written(tmp_path / "SDRSharp_20240101_120000Z_7100000Hz_IQ.wav", stereo()))
    assert (x.iq, x.sample_rate, x.centre) == (True, 96e3, 7.1e6)
    assert np.abs(x[:] - IQ).max() < 3e-5
    assert np.array_equal(read_recording(path, channel=1)[:], x[:].imag)
    twins = read_recording(written(tmp_path / "tone_440Hz.wav", stereo(PAIRS[:, [0, 0]])))
    assert (twins.iq, twins.centre) == (False, None)
    with pytest.warns(ReadWarning, match="labelled cu8, but it is a WAV file"):
        assert np.array_equal(read_recording(written(tmp_path / "g_250k.cu8", stereo()))[:], x[:])
    with pytest.warns(ReadWarning, match="header is wrong"):
        assert len(read_recording(written(path, stereo()[:40] + bytes(4) + stereo()[44:]))) == 6000


@pytest.mark.skipif(not shutil.which("sox"), reason="SoX is not installed")
@pytest.mark.parametrize(
    "form", ["-b 8", "-b 16 -B", "-b 24", "-b 24 -B", "-b 32", "-e float -b 32", "-e float -b 64"]
)
def test_wav_that_sox_writes_to_a_pipe(tmp_path, form):
    command = f"sox -D -t f64 -r 8000 -c 2 - {form} -t wav -".split()
    data = subprocess.run(command, input=PAIRS.tobytes(), capture_output=True, check=True).stdout
    x = read_recording(written(tmp_path / "iq.wav", data), warn=False)
    assert np.abs(x[:] - IQ).max() < (0.006 if form == "-b 8" else 3e-5 if "16" in form else 2e-7)
    assert np.array_equal(np.concatenate(list(Stream(io.BytesIO(data), iq=True))), x[:])


def test_a_wav_file_of_several_channels(tmp_path):
    wavfile.write(tmp_path / "a.wav", 8000, values := PAIRS.reshape(-1, 4).astype("f4"))
    with pytest.raises(ReadError, match="4 channels"):
        read_recording(tmp_path / "a.wav")
    assert np.array_equal(read_recording(tmp_path / "a.wav", channel=2)[:], values[:, 2])


def test_npy(tmp_path):
    path = tmp_path / "a.npy"
    for array in (IQ, IQ.astype(">c8")[None], PAIRS[:, :1], np.arange(99, dtype="u1")):
        np.save(path, array)
        assert np.array_equal(read_recording(path)[:], array.ravel())
    for array in (PAIRS, PAIRS.T, PAIRS.T.copy(), np.asfortranarray(PAIRS)):
        np.save(path, array)
        with pytest.raises(ReadError, match="iq=True"):
            read_recording(path)
        assert np.array_equal(read_recording(path, iq=True)[10:], IQ[10:])
        assert np.array_equal(read_recording(path, channel=1)[:], IQ.imag)
    np.save(path, IQ)
    with pytest.warns(ReadWarning, match="5,999 of the 6,000"):
        assert np.array_equal(read_recording(written(path, path.read_bytes()[:-5]))[:], IQ[:-1])


def test_tables(tmp_path):
    np.savetxt(path := tmp_path / "a.csv", PAIRS, "%.17g", ",", header="I,Q", comments="")
    assert np.array_equal(read_recording(path, column=("I", "Q"), sample_rate=10)[:], IQ)
    assert np.array_equal(read_recording(path, column="Q")[:], IQ.imag)
    assert np.array_equal(read_recording(path)[:], IQ)
    np.savetxt(path, PAIRS, "%.17g", ",")
    with pytest.raises(ReadError, match="iq=True"):
        read_recording(path)
    assert np.array_equal(read_recording(path, iq=True)[:], IQ)
    np.savetxt(path := tmp_path / "a.dat", IQ.real)
    assert np.array_equal(read_recording(path)[:], IQ.real)


def test_a_recording_indexes_like_its_array(tmp_path):
    x = read_recording(written(tmp_path / "g_433.92M_250k.cf64", IQ.tobytes()))
    rng = np.random.default_rng(5)
    for _ in range(300):
        where = slice(*rng.integers(-7000, 7000, 2), rng.choice([1, 1, 3, -1, -70, 100_000]))
        assert np.array_equal(x[where], IQ[where])
    assert (x[-1], x[7]) == (IQ[-1], IQ[7])
    assert np.array_equal(np.asarray(pickle.loads(pickle.dumps(x))), IQ)
    assert repr(x) == "Recording(6,000 I/Q samples (cf64_le), 0.024 s at 250 kS/s, around 433.92 MHz)"
    with pytest.raises(IndexError, match="6,000 samples"):
        x[6000]


class Dripping(io.BytesIO):
    def read1(self, size=-1):
        return super().read1(min(size, 1001))


def test_a_stream_in_odd_pieces():
    stream = Stream(Dripping(IQ.tobytes() + b"abc"), datatype="cf64", sample_rate=1e6)
    assert np.array_equal(np.concatenate(list(stream)), IQ)
    assert "middle of its last sample" in stream.warnings[0]
    for data in (stereo() + b"LIST\4\0\0\0INFO", stereo()[:40] + b"\x08\0\0\0" + stereo()[44:]):
        assert np.concatenate(list(Stream(Dripping(data), iq=True))).size == 6000
    with pytest.raises(ReadError, match="datatype='cu8'"):
        Stream(io.BytesIO(stored(PAIRS, "u8")))


@pytest.mark.parametrize(
    ("name", "rate", "centre"),
    [("lte_4G_1.92Msps", 1.92e6, None), ("a_2.4G_sr48000", 48e3, 2.4e9), ("a_100M_fs2.4M", 2.4e6, 1e8)],
)
def test_a_name_gives_only_what_it_means(tmp_path, name, rate, centre):
    np.random.default_rng(0).standard_normal(4000).astype("<f4").tofile(path := tmp_path / f"{name}.cf32")
    found = read_recording(path)
    assert (found.sample_rate, found.centre) == (rate, centre)
