"""Why no record length, or no SNR, meets a target, and what would."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from .._numerics.lockstep import run
from .._support.checks import SAMPLES, SNR_DB
from .._support.messages import InputError, Message, counted
from ..detectors import Detector
from ..noise import Noise
from ..signals.sets import Scenario
from .hypothesis import HypothesisTest, ThresholdCriterion
from .lengths import count_samples

# A fit to this many times a detector's own samples about doubles them.
_AMPLE = 8


def needless(criterion: ThresholdCriterion, error: float) -> Message | None:
    """That the target can be met without looking at the samples, if it can."""
    if criterion.false_alarm is not None:
        how = "Answering at random" if criterion.false_alarm + error >= 1 else None
    elif criterion.prior <= error:
        how = "Always answering noise"
    else:
        how = "Always answering signal" if 1 - criterion.prior <= error else None
    if how is None:
        return None
    return Message("needs-no-test", f"{how} meets this target, with no detector. Ask for a smaller error.")


def _short_fit(noise: Noise, test_in: Callable[[Noise], HypothesisTest], error: float) -> Message | None:
    """How much noise to record, if the fit's own error is all that stands in the way."""
    if not noise.fitted_samples:
        return None
    if not (known := count_samples(test_in(replace(noise, fitted_samples=None)), error).value):
        return None
    wanted = max(_AMPLE * known, 2 * noise.fitted_samples)
    while wanted < 1e14:
        unit = 10 ** max(math.floor(math.log10(wanted)) - 1, 0)
        wanted = math.ceil(wanted / unit) * unit
        count = count_samples(test_in(replace(noise, fitted_samples=wanted)), error).value
        if count and count <= 3 * known:
            return Message(
                "short-noise-fit",
                f"The noise was fitted to {noise.fitted_samples:,} samples, which leaves too much error for "
                f"this target. Record {wanted:,} samples of noise, and the detector will need {count:,}.",
            )
        wanted *= 2
    return None


def no_count(
    scenario: Scenario,
    detector: Detector,
    noise: Noise,
    test_in: Callable[[Noise], HypothesisTest],
    error: float,
) -> Message:
    """Why no record meets the target. `test_in` gives the detector's test in any noise."""
    # An optimal detector that is held under another colour of noise has no exponents to ask.
    with suppress(InputError):
        for found in run(detector._given([scenario[0]], noise)._assess((scenario,), noise)[0].warnings()):
            # A false-alarm rate replaces the detector's own threshold.
            if found.code != "threshold-fails" or test_in(noise).criterion.false_alarm is None:
                return found
    return _short_fit(noise, test_in, error) or Message(
        "out-of-reach",
        f"This detector needs more than {SAMPLES.high:,.0f} samples. Raise the SNR, or allow a larger error.",
    )


def no_snr(loudest: HypothesisTest, n: int, error: float) -> Message:
    """Why no SNR meets the target on n samples, given the test at the highest SNR."""
    log = run(loudest.targeted_error(n, loudest.effort.rough)).log
    what = "average error" if loudest.criterion.false_alarm is None else "miss probability"
    why = (
        "A ratio detector ignores the record's power, so a stronger signal soon stops helping it. "
        if loudest.rule.scale_free
        else ""
    )
    return Message(
        "out-of-reach",
        f"No SNR up to {SNR_DB.high:g} dB meets the target of {error:g} on {counted(n, 'sample')}: there the "
        f"{what} is still {math.exp(log):.2g}. {why}Use a longer record, or another detector.",
    )
