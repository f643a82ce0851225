"""Made-up recordings with bursts at known places, uploading them, and finding real ones."""

import json

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.harness.captures import REAL_RECORDINGS, real_recording

RATE, BURSTS = 100_000, [(64_000, 76_800), (128_000, 131_200)]


def real(name="samples/nb-iot-uplink.sigmf-meta"):
    """The path of a real recording. The test that asks for one is skipped without it."""
    return real_recording(name) or pytest.skip(f"{REAL_RECORDINGS} names no folder that holds {name}")


def post(app, content, **headers):
    headers = {"Content-Type": "application/octet-stream"} | headers
    return app.server.test_client().post("/recording", data=content, headers=headers)


def upload(app, name, content, meta=None, cut=False, **answers):
    """The setting that the browser would make for these files."""
    keys = [post(app, each).json["key"] if each is not None else "" for each in (content, meta)]
    about = {"name": name, "data": keys[0], "meta": keys[1], "metaName": "a.sigmf-meta" * bool(meta)}
    return json.dumps(about | {"cut": cut, "answers": answers})


def capture(iq=True, bursts=BURSTS, size=200_000, seed=0):
    """Coloured noise, and narrow bursts 10 dB over it."""
    rng = np.random.default_rng(seed)
    noise, drive = rng.normal(size=(2, size)) + 1j * rng.normal(size=(2, size))
    x, narrow = lfilter([1], [1, -0.4], noise), lfilter([1], [1, -0.95j], drive)
    for start, stop in bursts:
        x[start:stop] += narrow[start:stop]
    return (x if iq else x.real) / 40


def cf32(x):
    return x.astype("<c8").tobytes()


def sigmf_meta(**more):
    about = {"core:datatype": "cf32_le", "core:sample_rate": RATE, "core:version": "1.2.0"}
    captures = [{"core:sample_start": 0, "core:frequency": 1e8}]
    return json.dumps({"global": about, "captures": captures, "annotations": []} | more).encode()
