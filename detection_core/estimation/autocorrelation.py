"""A given autocorrelation sequence: check that a process can have it, and continue it."""

import re
from contextlib import suppress

import numpy as np
from scipy.linalg import toeplitz

from .._support.checks import Samples
from .._support.messages import InputError, Message, ReadError
from ..files.tables.table import Data, Options
from ..signals import Correlated
from ..signals.arma import MAX_ORDER
from ..signals.spectra import MAX_KNOTS
from .autoregression import all_pole, levinson
from .result import Reading

_LAGS_CHECKED = 8192


def _unusable(reason: str) -> ReadError:
    return ReadError(reason, code="bad-values")


def _is_mirrored(values: Samples, centre: int) -> bool:
    before, after = values[centre::-1], values[centre:]
    shared = min(before.size, after.size)
    return bool(np.abs(before[:shared].conj() - after[:shared]).max() <= 1e-3 * np.abs(values).max())


def _from_lag_zero(data: Data, consecutive: bool) -> Samples:
    """The values from lag 0 up, wherever in the table that is."""
    values, axis = data.values, data.axis
    if axis:
        lags, values = np.sort(axis.reals), values[np.argsort(axis.reals)]
        if not ((steps := np.diff(lags)) > 0).all() or np.ptp(steps) > 0.05 * steps.min():
            raise _unusable("The lags are not evenly spaced, or some are missing. Give every lag from 0 up.")
        # Lags in a unit of time may have any step. Plain ones count samples.
        if axis.name.lower() in ("lag", "lags", "k") and steps[0] >= 2 and not consecutive:
            reason, meaning = f"The lags go in steps of {steps[0]:g}.", "take each step as one sample"
            raise ReadError(reason, "consecutive", [(True, meaning)], code="uneven-times")
    # Lag 0 is the largest value. With no lags, or only row numbers, a mirrored peak near the middle is it.
    peak, half = int(values.real.argmax()), values.size // 2
    centre = (
        peak if abs(2 * peak - values.size + 1) <= 1 < values.size - 1 and _is_mirrored(values, peak) else 0
    )
    if axis and not (centre and lags[0] in (0, 1)):
        centre = int(np.abs(lags).argmin())
        if abs(lags[centre]) > 0.01 * steps[0]:
            raise _unusable(f"The lags start at {lags[0]:g}. The sequence must include lag 0.")
    if not centre:
        # An inverse FFT leaves the negative lags at the end.
        varied = half >= 4 and (values[1:] != values[1]).any() and abs(values[1]) > 0.01 * abs(values[0])
        if not (varied and _is_mirrored(np.roll(values, half), half)):
            return values
    elif not _is_mirrored(values, centre):
        raise _unusable("The values at negative lags differ from the others, as in a cross-correlation.")
    data.table.notes.append("The sequence is two-sided; lags from 0 up were used.")
    return max(values[centre:], values[centre::-1].conj(), key=len) if centre else values[: half + 1]


def _possible(given: Samples, data: Data, repair: bool) -> Samples:
    """The lags that the model is to match, once a process can have them."""
    used, possible = given[: MAX_ORDER + 1].copy(), levinson(given[:_LAGS_CHECKED])[1].size
    if possible == _LAGS_CHECKED:
        possible = int(np.r_[np.flatnonzero(np.abs(given) > 1), given.size][0])
    if possible == given.size:
        return used
    if not repair:
        reason = f"No process has this autocorrelation: it stops being positive definite at lag {possible:,}."
        choices = [(True, "add the least white noise that makes it possible")]
        raise ReadError(reason, "repair", choices, code="repair")
    added = max(1e-4 - 1.02 * float(np.linalg.eigvalsh(toeplitz(used)).min()), 0)
    used[1:] /= 1 + added
    change = f"white noise was added, which shrinks every correlation by {added / (1 + added):.2%}"
    text = f"Repaired: {change if added else f'lags past {MAX_ORDER} were dropped'}."
    data.table.warnings.append(Message("repair", text))
    return used


def fit_autocorrelation(data: Data, options: Options) -> Reading:
    """The signal with this autocorrelation: zero afterwards if it has died out, else of greatest entropy."""
    if data.values.size < 2 or np.isnan(data.values).any():
        raise _unusable(
            "The table lacks values. An autocorrelation needs one at lag 0, 1 and each later lag."
        )
    if re.search(r"(?i)(?<![a-z])db(?![a-z])(?! ?[²^])", data.label):
        raise _unusable("An autocorrelation in dB has lost its signs. Save the values themselves.")
    values = _from_lag_zero(data, options.consecutive)
    if not values[0].real > max(1e-100 * np.abs(values).max(), 1e3 * abs(values[0].imag)):
        raise _unusable(f"The value at lag 0 is the variance, so it must be positive; got {values[0]:g}.")
    if (values == values[0]).all():
        raise _unusable(f"Every value is {values[0]:g}. A signal that never changes has no spectrum.")
    given = (values / values[0].real).astype(complex if options.iq else values.dtype)
    given[0], lags = 1, np.arange(float(values.size))
    if given[-1] == 0 and (last := int(np.flatnonzero(np.abs(given) > 1e-12)[-1])) < MAX_KNOTS:
        with suppress(InputError):  # Zeros for ever after may be impossible although the given lags are not.
            model = f"the given correlation up to lag {last}, and none beyond"
            return Reading(Correlated(given[: last + 1].tolist()), model, lags, values, None, given)
    a = levinson(_possible(given, data, options.repair))[0]
    signal = all_pole(a[: np.flatnonzero(np.abs(a) > 1e-11)[-1] + 1])
    if (misfit := np.abs(signal.autocorrelation(lags) - given).max()) > 0.01 and not options.repair:
        text = f"The model uses lags up to {MAX_ORDER}, and misses the given correlation by {misfit:.2g}."
        data.table.warnings.append(Message("poor-fit", text))
    model = f"AR({len(signal.a) - 1}), the continuation of greatest entropy"
    return Reading(signal, model, lags, values, None, given)
