"""Why no record length, or no SNR, meets a target, and what would."""

import math
from collections.abc import Callable
from dataclasses import replace

from .._support.checks import SAMPLES, SNR_DB
from .._support.messages import Message, counted
from ..noise import Noise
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


def _wall(noise: Noise, test_in: Callable[[Noise], HypothesisTest]) -> Message:
    """That the detector is beyond its wall, and which tolerance would bring it back, and how tight."""
    tolerances: dict[str, tuple[float, Callable[[float], Noise]]] = {
        "level": (noise.uncertainty_db, lambda width: replace(noise, uncertainty_db=width)),
        "ripple": (noise.ripple_db, lambda width: replace(noise, ripple_db=width)),
    }
    remedies = []
    for name, (width, within) in tolerances.items():
        shares = (0.75, 0.5, 0.25, 0.1) if width and _separates(test_in(within(0))) else ()
        if share := next((each for each in shares if _separates(test_in(within(each * width)))), None):
            remedies.append(f"hold the noise's {name} within ±{share * width:.2g} dB")
    if not remedies and noise != (exact := Noise(noise.shape, noise.variance)) and _separates(test_in(exact)):
        remedies.append("narrow the tolerances on the noise")
    remedy = ", or ".join([*remedies, "raise the SNR, or try another detector"])
    return Message(
        "beyond-wall",
        "This detector is beyond its SNR wall: in the worst case, noise alone raises its statistic as high "
        f"as the signal does, so no threshold and no record length will do. {remedy[0].upper()}{remedy[1:]}.",
    )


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


def no_count(noise: Noise, test_in: Callable[[Noise], HypothesisTest], error: float) -> Message:
    """Why no record meets the target. `test_in` gives the detector's test in any noise."""
    test = test_in(noise)
    if not _separates(test):
        return _wall(noise, test_in)
    idle, active = _limits(test)
    if test.criterion.false_alarm is None and not idle < 0 < active:
        fault = "noise alone can set it off" if idle >= 0 else "it can miss the signal"
        return Message(
            "threshold-fails",
            f"This detector is above its SNR wall, but with its own threshold {fault}, however long the "
            "record is. Set the threshold for a false-alarm rate, or use the robust detector.",
        )
    return _short_fit(noise, test_in, error) or Message(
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
