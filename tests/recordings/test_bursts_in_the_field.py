"""`find_bursts` on other people's recordings. The tests are skipped where those are not at hand."""

import json
import runpy

import numpy as np
import pytest

from detection_core import find_bursts, read_recording
from tests.captures import real

NAMES = [
    "enocean.complex",
    "two_participants.complex16s",
    "pwm.complex16s",
    "rtlamr_sample.bin",
    "rtlsdr_868.950M_1M6_samples2.cu8",
    "1to6arabic_16000_mono_bc_noise.wav",
    "20170701_213954-MYOMYS-LR_0_0.5.wav",
    "spinetail.wav",
    "aausat_4.wav",
    "itasat1.wav",
    "UH1.npy",
    "RJOB.npy",
]


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_list_is_clean_with_no_tuning(name):
    truth = json.loads(real("field/truth.json").read_text())[name]
    flags = dict(zip(truth["flags"][::2], truth["flags"][1::2], strict=True))
    rate = float(flags["--sample-rate"]) if "--sample-rate" in flags else None
    found = find_bursts(
        read_recording(real(f"field/{name}"), sample_rate=rate, datatype=flags.get("--datatype"))
    )
    judge = runpy.run_path(str(real("field/score.py")))["judge"]
    clean, figures = judge([(burst.start, burst.stop) for burst in found], truth)
    assert clean, figures


def test_the_nb_iot_recording_has_ten_bursts():
    found = find_bursts(read_recording(real()))
    # The first has no annotation. The others start where the author's annotations do.
    starts = [107_103, 229_981, 251_741, 313_181, 329_181, 366_301, 387_420, 457_180, 471_259]
    assert [burst.start for burst in found[1:]] == pytest.approx(starts, abs=200)
    assert (found[3].low, found[3].high) == pytest.approx((41.7e3, 71.7e3), abs=15e3)


def test_a_weak_burst_at_any_frequency_is_found_in_real_noise():
    x, rng = read_recording(real()), np.random.default_rng(0)
    quiet, burst = x[140_000:228_000], x[313_181:318_301]
    burst = burst * quiet.std() / burst.std() * 10 ** (-11 / 20)
    for start in rng.integers(0, 80_000, 10):
        y = quiet.copy()
        y[start : start + 5_120] += burst * np.exp(2j * np.pi * rng.uniform(-0.5, 0.5) * np.arange(5_120))
        (found,) = find_bursts(y, sample_rate=x.sample_rate)
        assert (found.start, found.stop) == pytest.approx((start, start + 5_120), abs=1_000)
