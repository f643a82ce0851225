"""Samples for the tests of recordings, and the slow, obvious scan."""

import csv
import json
from pathlib import Path

import numpy as np
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from detection_core.recordings import scan

ROOT = Path(__file__).parents[2]
# Places in the real NB-IoT recording, which `tests.captures.real` finds if it is there.
QUIET = [(0, 29_000), (61_000, 106_000), (140_000, 228_000), (397_000, 456_000), (474_000, 512_000)]
BURST = (251_741, 302_941)


def white(size, seed=0, iq=True):
    values = np.random.default_rng(seed).standard_normal(size * (1 + iq))
    return values.view(complex) / np.sqrt(2) if iq else values


def coloured(a, size, seed=0, iq=True):
    """An autoregression of variance 1."""
    gain = np.linalg.norm(lfilter([1], a, np.eye(1, 20_000)[0]))
    return lfilter([1 / gain], a, white(size + 2000, seed, iq))[2000:]


def tone_bursts(size=32_768, bursts=((20_480, 24_576, 5),), seed=0, frequency=0.11):
    """White I/Q noise of variance 1 in each part, and a wandering tone for each (start, stop, amplitude)."""
    x = np.sqrt(2) * white(size, seed)
    for start, stop, amplitude in bursts:
        wander = np.cumsum(0.1 * white(stop - start, seed + start, iq=False))
        x[start:stop] += amplitude * np.exp(2j * np.pi * frequency * np.arange(stop - start) + 1j * wander)
    return x


def stored(x, dtype="<i2", gain=500, zero=0):
    """The bytes that a receiver would save."""
    return np.round(np.ascontiguousarray(x).view(float) * gain + zero).astype(dtype).tobytes()


def metadata(fields=None, annotations=(), rate=250_000):
    head = {"core:datatype": "ci16_le", "core:version": "1.2.0", "core:sample_rate": rate} | (fields or {})
    captures = [{"core:sample_start": 0, "core:frequency": 433.92e6}]
    return json.dumps({"global": head, "captures": captures, "annotations": list(annotations)})


def spans(table):
    """The (start, stop) of each row of a command's CSV."""
    return [(int(row["start_sample"]), int(row["stop_sample"])) for row in csv.DictReader(table.splitlines())]


def dense_statistic(x, design):
    """yᴴQy for each block, with Q as a matrix, in double precision."""
    y = lfilter(design.taps, 1, np.asarray(x, np.result_type(x, float)))
    blocks = y[: y.size // design.n * design.n].reshape(-1, design.n)
    q = toeplitz(np.r_[design.coefficients, np.zeros(design.n)][: design.n])
    return np.einsum("ki,ki->k", blocks.conj(), blocks @ q.T).real


def behind_filter(x, noise, snr_db, burst=BURST):
    """The SNR at which the burst has `snr_db` once it is whitened, which is how the prototype counted."""
    loud = x[slice(*burst)].astype(complex)
    return snr_db + 10 * np.log10(loud.var() / noise.variance / lfilter(noise.taps, 1, loud).var())


def by_adding(x, signal, snr_db, detector, n, noise, stretches, burst=BURST):
    """False alarms and detections at a promised 1 %, with the burst scaled down and really added."""
    loud, shares = x[slice(*burst)].astype(complex), []
    for gain in (0, np.sqrt(10 ** (snr_db / 10) * noise.variance / loud.var())):
        pieces = (x[a:b] + gain * np.resize(loud, b - a) for a, b in stretches)
        scans = (scan(piece, signal, snr_db, detector, n, false_alarm=0.01, noise=noise) for piece in pieces)
        shares.append(np.concatenate([found.signal_present[1:] for found in scans]).mean())
    return shares
