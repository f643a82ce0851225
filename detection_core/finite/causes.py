"""Why no record length, or no SNR, meets a target, and what would."""

import math
from collections.abc import Callable
from dataclasses import replace

from .._support.checks import SAMPLES, SNR_DB
from .._support.messages import Message, counted
from ..noise import Noise
from .hypothesis import HypothesisTest, ThresholdCriterion

_TOLERANCES = {"uncertainty_db": "the noise's level"}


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


def _limits(test: HypothesisTest) -> tuple[float, float]:
    """The limits of the margin over the threshold: the highest without the signal, and the lowest with it."""
    worst, ends = test.hardest, (1 / test.spread, test.spread)
    return (
        max(worst.limit(False, each) for each in ends),
        min(worst.limit(True, each) for each in ends),
    )


def _separates(test: HypothesisTest) -> bool:
    """Whether some threshold, or for a ratio detector some b₀, lies between those limits."""
    idle, active = _limits(test.without_diagonal() if test.rule.scale_free else test)
    return active - idle > 1e-12 * abs(idle)


def no_count(noise: Noise, test_in: Callable[[Noise], HypothesisTest], error: float) -> Message:
    """Why no record meets the target. `test_in` gives the detector's test in any noise."""
    test = test_in(noise)
    if not _separates(test):
        better = [
            f"know {words} better than ±{getattr(noise, name):g} dB"
            for name, words in _TOLERANCES.items()
            if getattr(noise, name) and _separates(test_in(replace(noise, **{name: 0})))
        ]
        remedy = ", or ".join([*better, "raise the SNR, narrow what is uncertain or try another detector"])
        return Message(
            "beyond-wall",
            "This detector is beyond its SNR wall: in the worst case, noise alone raises its statistic as "
            f"high as the signal does, so no threshold and no record length will do. {remedy[0].upper()}"
            f"{remedy[1:]}.",
        )
    idle, active = _limits(test)
    if test.criterion.false_alarm is None and not idle < 0 < active:
        fault = "noise alone can set it off" if idle >= 0 else "it can miss the signal"
        return Message(
            "threshold-fails",
            f"This detector is above its SNR wall, but with its own threshold {fault}, however long the "
            "record is. Set the threshold for a false-alarm rate, or use the robust detector.",
        )
    return Message(
        "out-of-reach",
        f"This detector needs more than {SAMPLES.high:,.0f} samples. Raise the SNR, or allow a larger error.",
    )


def no_snr(loudest: HypothesisTest, n: int, error: float) -> Message:
    """Why no SNR meets the target on n samples, given the test at the highest SNR."""
    log = loudest.judged_error(n)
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
