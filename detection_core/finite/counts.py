"""The samples, or the SNR, needed to meet a target error."""

import warnings

from .._support.checks import AccuracyWarning
from .._support.messages import Message
from ..detectors import Detector, check_detector
from ..noise import Noise
from ..signals.sets import KnownSignal, check_signals
from .composite import hypothesis_test
from .hypothesis import Criterion
from .lengths import count_samples
from .search import Needed
from .sensitivity import lowest_snr

__all__ = ["Needed", "count_samples", "lowest_snr", "samples_needed", "snr_needed"]


def samples_needed(
    signal: KnownSignal,
    snr_db: float,
    detector: Detector,
    error: float,
    *,
    prior: float = 0.5,
    false_alarm: float | None = None,
    noise: Noise | None = None,
) -> int | None:
    """The n from which the average error stays at or under `error`, or None if no n up to 10⁹ does.

    With `false_alarm` (Neyman–Pearson), `error` is the target for the miss probability. Errors are
    at their worst noise level, so below `snr_wall` the answer is None. An AccuracyWarning gives the
    uncertainty if it is more than a millionth of the count.
    """
    test = hypothesis_test(signal, snr_db, detector, Criterion(prior, false_alarm), noise=noise)
    count, slack = count_samples(test, error)
    if count is not None and slack > max(1e-6 * count, 0.5):
        text = f"The count {count:,} is uncertain by {slack:,} samples."
        warnings.warn(Message("uncertain-count", text), AccuracyWarning, stacklevel=2)
    return None if count is None else int(count)


def snr_needed(
    signal: KnownSignal,
    detector: Detector,
    n: int,
    error: float,
    *,
    prior: float = 0.5,
    false_alarm: float | None = None,
    noise: Noise | None = None,
) -> float | None:
    """The lowest SNR in dB, from −40 to 80, at which n samples meet `error`, or None if there is none.

    The detector follows the SNR: `Optimal`, `Simple`, `Tuned` and `Ratio` are retuned at each one, while
    `Banded` keeps its coefficients and moves only its threshold. The criteria are those of `samples_needed`.
    """
    signal, detector, criterion = (
        check_signals(signal),
        check_detector(detector),
        Criterion(prior, false_alarm),
    )
    snr_db, slack = lowest_snr(signal, detector, n, error, criterion, noise=noise)
    if slack > 1e-4:
        text = f"The SNR {snr_db:.4f} dB is uncertain by {slack:.2g} dB."
        warnings.warn(Message("uncertain-snr", text), AccuracyWarning, stacklevel=2)
    return snr_db
