"""One scene gives the same events in every format, at any gain, from a file and from a pipe."""

import bz2
import gzip
import io
import json
import lzma
import tarfile

import numpy as np
import pytest
from scipy.io import savemat, wavfile

from detection_core import ReadError, Simple, fit_noise, fit_signal, scan
from detection_core.recordings import read_recording
from tests.captures import real
from tests.recordings import writers as w
from tests.recordings.writers import piped, stored, written

SIZE, BURST, RATE = 12_288, (8192, 10_240), 48_000


def saved(write):
    def save(x):
        write(file := io.BytesIO(), x)
        return file.getvalue()

    return save


def letter(x):
    return "c" if np.iscomplexobj(x) else "r"


def sigmf_archive(file, x):
    parts = {
        "a/a.sigmf-meta": w.sigmf_meta(datatype=letter(x) + "i16_be"),
        "a/a.sigmf-data": stored(x, "i16_be"),
    }
    with tarfile.open(fileobj=file, mode="w") as archive:
        for name, data in parts.items():
            (member := tarfile.TarInfo(name)).size = len(data)
            archive.addfile(member, io.BytesIO(data))


def csv(file, x):
    np.savetxt(file, w.frames(x), "%.6g", ",", header="I,Q" if np.iscomplexobj(x) else "volts", comments="")


# A file's name, with {} for the c or r of its type, and how it is written.
EITHER = {
    **{
        f"a_48k.{{}}{kind}": lambda x, kind=kind: stored(x, kind)
        for kind in ("u8", "i8", "i16", "u16_be", "f32", "f64")
    },
    "a_48k.s16": lambda x: stored(x, "i16"),
    "a_48k.f32": lambda x: stored(x, "f32"),
    "capture.bin": lambda x: stored(x, "i16"),
    "a_48k.{}u8.gz": lambda x: gzip.compress(stored(x, "u8"), 1),
    "a.wav.bz2": lambda x: bz2.compress(w.wav(x), 1),
    "a.npy.xz": lambda x: lzma.compress(w.npy(x), preset=0),
    "a.wav": lambda x: w.wav(x, after=w.chunk(b"guan", b"GUANO|Version: 1.0\n")),
    "float.wav": saved(lambda file, x: wavfile.write(file, RATE, w.frames(x).astype("f4"))),
    "24.wav": lambda x: w.by_soundfile(x, "WAVEX", "PCM_24"),
    "a.rf64": lambda x: w.by_soundfile(x, "RF64", "PCM_32"),
    "a-law.wav": lambda x: w.by_soundfile(x, "WAV", "ALAW"),
    **{
        f"a.{form}": lambda x, form=form: w.by_soundfile(x, form, "PCM_16")
        for form in ("flac", "aiff", "w64", "au", "caf")
    },
    "meta.dat": lambda x: w.gnu_radio(x, 5000),
    "a.sigmf": saved(sigmf_archive),
    "a.sigmf.gz": lambda x: gzip.compress(saved(sigmf_archive)(x), 1),
    "a.npy": w.npy,
    "columns.npy": lambda x: w.npy(w.frames(x)),
    "a.npz": saved(lambda file, x: np.savez(file, x=x)),
    "a.mat": saved(lambda file, x: savemat(file, {"x": x})),
    "a.csv": saved(csv),
}
IQ_ONLY = {"kiwi.wav": w.kiwi, "16.sdriq": lambda x: w.sdriq(x, 16), "24.sdriq": w.sdriq}
REAL_ONLY = {"a.sac": w.sac, "twins.wav": lambda x: w.wav(np.column_stack([x, x]))}
CASES = [
    pytest.param(name, write, iq, id=f"{name}-{'iq' if iq else 'real'}")
    for iq in (True, False)
    for name, write in (EITHER | (IQ_ONLY if iq else REAL_ONLY)).items()
]
# Only these leave something open: what nothing says cannot be known.
MAY_ASK = {"a_48k.s16", "a_48k.f32", "capture.bin", "columns.npy"}
STEREO = ("wav", "wav.bz2", "rf64", "flac", "aiff", "w64", "au", "caf")


def events(x):
    noise = fit_noise(x[:8000], order=0)
    found = scan(
        x, fit_signal(x[slice(*BURST)], noise, order=1), 0, Simple(), 128, false_alarm=1e-7, noise=noise
    )
    return [(event.start, event.stop) for event in found.events]


def answered(read, iq, may_ask):
    """The samples, after any question has been answered truly with one of the choices that it offers."""
    try:
        return read()
    except ReadError as question:
        assert may_ask and question.option in ("datatype", "iq"), question
        offered = [value for value, _ in question.choices]
        answer = (
            iq
            if question.option == "iq"
            else next(each for each in offered if each[0] == "rc"[iq] and each[1:] in offered[0])
        )
        return read(**{question.option: answer}, **{each.option: RATE for each in question.also})


@pytest.mark.parametrize(("name", "write", "iq"), CASES)
def test_the_same_events_in_every_format(tmp_path, name, write, iq):
    rng = np.random.default_rng([iq, *name.encode()])
    scene = w.scene(3, SIZE, BURST)
    # From noise of about two steps of an 8-bit converter, or of a 16-bit one, to nearly full scale.
    lowest = 0.8 if "8." in f"{name.replace('48k', '')}." or "law" in name else 0.003
    x = (scene if iq else scene.real) * np.exp(rng.uniform(np.log(lowest), np.log(4.5)))
    # Nothing in two channels themselves shows that they are I and Q.
    sign = "IQ_" * (iq and name.endswith(STEREO) and name not in IQ_ONLY)
    path = written(tmp_path / (sign + name.format(letter(x))), data := write(x))

    def from_file(**answers):
        recording = read_recording(path, **answers)
        assert not recording.warnings
        return recording[:]

    def from_pipe(**answers):
        stream, samples = piped(data, name=path.name, **answers)
        assert not stream.warnings
        return samples

    samples = answered(from_file, iq, name in MAY_ASK)
    assert (len(samples), np.iscomplexobj(samples), events(samples)) == (SIZE, iq, [BURST])
    assert np.array_equal(answered(from_pipe, iq, name in MAY_ASK), samples)


def test_real_recordings_open_without_a_question_or_a_warning():
    truth = json.loads(real("field/truth.json").read_text())
    for name, about in truth.items():
        flags = dict(zip(about["flags"][::2], about["flags"][1::2], strict=True))
        rate = float(flags.get("--sample-rate", 0)) or None
        x = read_recording(real(f"field/{name}"), datatype=flags.get("--datatype"), sample_rate=rate)
        assert not x.warnings and x.sample_rate, name
        assert len(x) >= max(stop for _, stop in about["bursts"] + about["quiet"]), name
        assert x.iq == (not name.endswith((".wav", ".npy"))), name
    assert len(truth) >= 12
