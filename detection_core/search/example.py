"""The example recording: a simulated scene whose truth is known."""

import json
import os
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._support.checks import Floats, read_only, shown
from .._support.files import replacing
from .._support.messages import InputError
from ..files.opening import read_recording
from ..files.recording import Annotation, Capture, Recording, as_recording

Complexes = NDArray[np.complex128]

_SEED = 2005
_RATE, _CENTRE, _SAMPLES = 500_000.0, 433_920_000.0, 750_000
# The noise's deviation in steps of the 16-bit converter, which leaves room for the strongest click.
_NOISE_STEPS = 200
_DESCRIPTION = (
    "Simulated by Detection Explorer: nothing here was received. Each signal that was put in has an "
    "annotation, whose SNR compares its power with the noise in the whole band at that time."
)
_BEACON_SECONDS, _WEAK_BEACON_DB = 0.030, -11.5
_WEAK_BEACON_TIMES = (0.262, 0.690, 1.372)
_CLICK_TIMES = (0.051, 0.757, 1.193)


def _count(seconds: float) -> int:
    return round(seconds * _RATE)


def _white(rng: np.random.Generator, count: int) -> Complexes:
    return rng.standard_normal(2 * count).view(complex) / np.sqrt(2)


def _filtered(x: Complexes, gain: Floats | Complexes) -> Complexes:
    """`x` through a filter with this gain at each frequency of its transform, scaled to keep its power."""
    return fft.ifft(fft.fft(x) * (gain / np.sqrt(np.mean(np.abs(gain) ** 2))))


def _softened(envelope: Floats, seconds: float = 0.0006) -> Floats:
    """An envelope whose steps take this long, as a transmitter's do, so that they do not splatter."""
    window = np.hanning(_count(seconds))
    inner = envelope.copy()
    inner[: window.size // 2] = inner[-window.size // 2 :] = 0
    return np.convolve(inner, window / window.sum(), "same")


def _tone(hertz: Floats) -> Complexes:
    """A carrier that has this frequency at each sample."""
    return np.exp(2j * np.pi * np.cumsum(hertz) / _RATE)


def _beacon(rng: np.random.Generator) -> Complexes:
    """Gaussian noise that nearly repeats every eight samples, so its spectrum is a comb of eight lines.

    No one box of time and frequency matches a comb, which is why a detector that knows it does better.
    """
    count = _count(_BEACON_SECONDS)
    return _filtered(_white(rng, count), 1 / (1 + 0.82 * np.exp(-16j * np.pi * fft.fftfreq(count))))


def _packet(rng: np.random.Generator, seconds: float, centre: float, width: float) -> Complexes:
    """Gaussian noise in one band, as a multicarrier signal nearly is."""
    apart = (fft.fftfreq(_count(seconds), 1 / _RATE) - centre) / (width / 2)
    return _filtered(_white(rng, apart.size), 1 / (1 + apart**24))


def _morse(code: str, dot_seconds: float, centre: float) -> Complexes:
    keyed = "0".join({".": "1", "-": "111"}[sign] for sign in code)
    envelope = np.repeat([float(each) for each in keyed], _count(dot_seconds))
    return _softened(envelope) * _tone(np.full(envelope.size, centre))


def _siren(seconds: float, centre: float, swing: float, turns: float) -> Complexes:
    return _tone(centre + swing * np.sin(np.linspace(0, 2 * np.pi * turns, _count(seconds))))


def _sweep(seconds: float, first: float, last: float) -> Complexes:
    return _tone(last + (first - last) * np.linspace(1, 0, _count(seconds)) ** 2)


def _transmissions(rng: np.random.Generator) -> list[tuple[str, float, float, float, float, Complexes]]:
    """Each one's name, start (s), band (kHz from the centre), SNR (dB) and samples of power 1."""
    weak = [("weak beacon", at, -250, 250, _WEAK_BEACON_DB, _beacon(rng)) for at in _WEAK_BEACON_TIMES]
    return [
        ("beacon", 0.130, -250, 250, 17, _beacon(rng)),
        ("keyed message", 0.372, 121, 129, 7, _morse("-.-.--.-", 0.007, 125e3)),
        ("wide packet", 0.404, -108, -22, 14, _packet(rng, 0.075, -65e3, 86e3)),
        ("narrow packet", 0.510, -133, -117, 1, _packet(rng, 0.045, -125e3, 16e3)),
        ("siren", 0.830, 38, 86, 7, _siren(0.150, 62e3, 22e3, 3)),
        ("sweep", 0.862, -142, -28, 6, _sweep(0.090, -30e3, -140e3)),
        ("short packet", 1.240, 160, 214, 10, _packet(rng, 0.022, 187e3, 54e3)),
        ("faint packet", 1.228, -12, 12, -4, _packet(rng, 0.060, 0, 24e3)),
        *weak,
    ]


@cache
def _scene() -> tuple[NDArray[np.int16], tuple[Annotation, ...]]:
    """I and Q in turn, as a receiver would store them, and the truth."""
    rng, turns = np.random.default_rng(_SEED), np.linspace(0, 2 * np.pi, _SAMPLES)
    drift_db = 0.6 * np.sin(1.4 * turns + 0.5) + 0.25 * np.sin(4.3 * turns)
    x = _white(rng, _SAMPLES) * 10 ** (drift_db / 20)
    truth = []

    def add(label: str, start: int, low_khz: float, high_khz: float, samples: Complexes) -> None:
        x[start : start + samples.size] += samples
        edges = _CENTRE + 1e3 * low_khz, _CENTRE + 1e3 * high_khz
        truth.append(Annotation(start, start + samples.size, *edges, label))

    add("steady carrier", 0, -227, -225, 0.25 * _tone(np.full(_SAMPLES, -226e3)))
    for name, time, low, high, snr_db, samples in _transmissions(rng):
        envelope = 10 ** ((snr_db + drift_db[_count(time)]) / 20) * _softened(np.ones(samples.size))
        add(f"{name}, {snr_db:g} dB".replace("-", "−"), _count(time), low, high, envelope * samples)
    for time in _CLICK_TIMES:
        add("click", _count(time), -250, 250, np.array([26, -14j, 7]))
    # The receiver's passband is tilted, and falls off towards its edges. It colours the noise.
    delay = np.exp(-2j * np.pi * fft.fftfreq(_SAMPLES))
    x = _filtered(x, 1 / (1 - (0.22 + 0.06j) * delay + 0.08 * delay**2))
    stored = np.round(_NOISE_STEPS * x.view(float)).astype("<i2")
    return read_only(stored), tuple(sorted(truth, key=lambda each: each.start))


def _metadata(truth: tuple[Annotation, ...]) -> str:
    about = {
        "core:version": "1.2.0",
        "core:datatype": "ci16_le",
        "core:sample_rate": _RATE,
        "core:description": _DESCRIPTION,
        "core:recorder": "detection-explorer",
    }
    annotations = [
        {
            "core:sample_start": each.start,
            "core:sample_count": each.stop - each.start,
            "core:freq_lower_edge": each.low,
            "core:freq_upper_edge": each.high,
            "core:label": each.label,
        }
        for each in truth
    ]
    captures = [{"core:sample_start": 0, "core:frequency": _CENTRE}]
    return json.dumps({"global": about, "captures": captures, "annotations": annotations}, indent=2) + "\n"


def _write_new(files: dict[Path, bytes]) -> None:
    """Writes all the files or none. One that is already there must have the right content."""
    with ExitStack() as stack:
        for path, content in files.items():
            if not os.path.lexists(path):
                stack.enter_context(replacing(path)).write(content)
            elif not (
                path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content
            ):
                raise FileExistsError(f"{path} already exists, and is not the example. Choose another name.")


def example_recording(path: str | os.PathLike[str] | None = None) -> Recording:
    """A simulated radio recording, with its truth as annotations.

    It is 1.5 s of 16-bit I/Q at 500 kS/s, and is the same on every call. Its noise is coloured, and
    drifts in level. It holds a steady carrier, three clicks, a keyed message, bursts of several
    frequencies and bandwidths, and a beacon with three copies that are too weak to see.

    Parameters
    ----------
    path : str or path, optional
        Where to write it as SigMF: the name of either file of the pair, or that name without its
        suffix. In a folder, given as "folder/", the name is "example". By default nothing
        is written.

    Returns
    -------
    Recording
        The recording, which is read from the files if they were written.

    Raises
    ------
    FileExistsError
        If either file exists with other content. Nothing is replaced, and nothing is written.
    OSError
        If the files cannot be written.
    InputError
        If `path` is not a path.

    Examples
    --------
    >>> from detection_core.recordings import example_recording
    >>> x = example_recording()
    >>> len(x), x.sample_rate
    (750000, 500000.0)
    >>> [each.label for each in x.annotations if "beacon" in each.label][:2]
    ['beacon, 17 dB', 'weak beacon, −11.5 dB']
    """
    if not isinstance(path, str | os.PathLike | None):
        raise InputError(f"path must be the path of a file; got {shown(path)}.")
    stored, truth = _scene()
    if path is not None:
        stem = os.fspath(path).removesuffix(".sigmf-meta").removesuffix(".sigmf-data")
        if os.path.basename(stem) in ("", os.curdir, os.pardir):
            os.makedirs(stem or os.curdir, exist_ok=True)
            stem = os.path.join(stem, "example")
        data, meta = Path(f"{stem}.sigmf-data"), Path(f"{stem}.sigmf-meta")
        _write_new({data: stored.tobytes(), meta: _metadata(truth).encode()})
        return read_recording(meta)
    return replace(
        as_recording((stored / np.float32(2**15)).view(np.complex64)),
        datatype="ci16_le",
        name="example.sigmf-meta",
        sample_rate=_RATE,
        centre=_CENTRE,
        captures=(Capture(0, _CENTRE),),
        annotations=truth,
        notes=(_DESCRIPTION,),
    )
