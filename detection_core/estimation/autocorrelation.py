"""A given autocorrelation sequence: check that a process can have it, and continue it."""

from contextlib import suppress

import numpy as np
from scipy.linalg import toeplitz

from .._support.checks import Array
from .._support.messages import Message, ReadError, counted
from ..files.tables.table import Column
from ..reading.model import Options, Reading
from ..signals import Correlated
from ..signals.arma import MAX_ORDER
from ..signals.spectra import MAX_KNOTS
from .autoregression import all_pole, levinson

_LAGS_CHECKED = 8192


def _is_mirrored(values: Array, centre: int) -> bool:
    before, after = values[centre::-1], values[centre:]
    shared = min(before.size, after.size)
    return bool(np.abs(before[:shared].conj() - after[:shared]).max() <= 1e-3 * np.abs(values).max())


def _from_lag_zero(values: Array, axis: Column | None) -> tuple[Array, list[str]]:
    if axis is not None:
        order = np.argsort(axis.values)
        lags, values = axis.values[order], values[order]
        steps = np.diff(lags)
        if not (steps > 0).all() or np.ptp(steps) > 0.05 * steps.min():
            raise ReadError(
                "The lags are not evenly spaced, or some are missing. Give every lag from 0 up.",
                code="bad-autocorrelation",
            )
    # Lag 0 is the largest value. With no lags, or only row numbers, a mirrored peak near the middle is it.
    peak = int(values.real.argmax())
    centred = peak > 0 and abs(2 * peak - values.size + 1) <= 1 and values.size > 2
    centre = peak if centred and _is_mirrored(values, peak) else 0
    if axis is not None and not (centre and lags[0] in (0, 1)):
        centre = int(np.abs(lags).argmin())
        if abs(lags[centre]) > 0.01 * steps[0]:
            raise ReadError(
                f"The lags start at {lags[0]:g}. The sequence must include lag 0.", code="bad-autocorrelation"
            )
    if not centre:
        # An inverse FFT leaves the negative lags at the end.
        half = values.size // 2
        varied = half >= 4 and (values[1:] != values[1]).any() and abs(values[1]) > 0.01 * abs(values[0])
        if varied and _is_mirrored(np.roll(values, half), half):
            return values[: half + 1], ["The sequence ends with its negative lags; lags from 0 up were used."]
        return values, []
    if not _is_mirrored(values, centre):
        raise ReadError(
            "The values at negative lags differ from those at positive lags, as in a cross-correlation.",
            code="bad-autocorrelation",
        )
    longer = max(values[centre:], values[centre::-1].conj(), key=len)
    return longer, ["The sequence is two-sided; lags from 0 up were used."]


def _lag_step_warnings(axis: Column | None) -> list[Message]:
    """Lags in a unit of time may have any step. Plain ones count samples."""
    if axis is None or axis.name.lower() not in ("lag", "lags", "k"):
        return []
    step = float(np.diff(np.sort(axis.values)).min())
    warning = f"The lags go in steps of {step:g}, and each step was taken as one sample."
    return [Message("lag-step", warning)] if step >= 2 else []


def fit_autocorrelation(values: Array, axis: Column | None, options: Options) -> Reading:
    """The signal with this autocorrelation: zero afterwards if it has died out, else of greatest entropy."""
    if missing := np.count_nonzero(np.isnan(values)):
        raise ReadError(
            f"The table lacks {counted(missing, 'value')}. An autocorrelation needs one at every lag.",
            code="bad-autocorrelation",
        )
    if values.size < 2:
        raise ReadError(
            "An autocorrelation needs at least two values, for lags 0 and 1.", code="too-few-values"
        )
    (values, notes), warnings = _from_lag_zero(values, axis), _lag_step_warnings(axis)
    if not values[0].real > max(1e-100 * np.abs(values).max(), 1e3 * abs(values[0].imag)):
        raise ReadError(
            f"The value at lag 0 is the variance, so it must be positive; got {values[0]:g}.",
            code="bad-autocorrelation",
        )
    if (values == values[0]).all():
        raise ReadError(
            f"Every value is {values[0]:g}. A signal that never changes has no spectrum.", code="constant"
        )
    given = (values / values[0].real).astype(complex if options.iq else values.dtype)
    given[0], lags = 1, np.arange(float(values.size))
    last = int(np.flatnonzero(np.abs(given) > 1e-12)[-1])
    if given[-1] == 0 and last < MAX_KNOTS:
        with suppress(ValueError):  # Zeros for ever after may be impossible although the given lags are not.
            model = f"the given correlation up to lag {last}, and none beyond"
            return Reading(
                Correlated(given[: last + 1].tolist()), model, lags, values, None, given, notes, warnings
            )

    used = given[: MAX_ORDER + 1].copy()
    possible = levinson(given[:_LAGS_CHECKED])[1].size
    if possible == _LAGS_CHECKED:
        possible = int(np.r_[np.flatnonzero(np.abs(given) > 1), given.size][0])
        if given.size > _LAGS_CHECKED:
            notes.append(
                f"Past lag {_LAGS_CHECKED:,}, values were only checked to be no larger than at lag 0."
            )
    if possible < given.size:
        if not options.repair:
            raise ReadError(
                "No process with a bounded spectrum has this autocorrelation: "
                f"it stops being positive definite at lag {possible:,}.",
                "repair",
                [(True, "add the least white noise that makes it possible")],
                code="impossible-autocorrelation",
            )
        added = max(1e-4 - 1.02 * float(np.linalg.eigvalsh(toeplitz(used)).min()), 0)
        used[1:] /= 1 + added
        change = f"white noise was added, which shrinks every correlation by {added / (1 + added):.2%}"
        warnings.append(
            Message("repaired", f"Repaired: {change if added else f'lags past {MAX_ORDER} were dropped'}.")
        )
    signal = all_pole(levinson(used)[0])
    if given.size > used.size:
        misfit = np.abs(signal.autocorrelation(lags) - given).max()
        text = f"The model uses lags up to {MAX_ORDER}. It is within {misfit:.2g} of every given value."
        if misfit > 0.01:
            warnings.append(Message("lags-truncated", text))
        else:
            notes.append(text)
    model = f"AR({len(signal.a) - 1}), the continuation of greatest entropy"
    return Reading(signal, model, lags, values, None, given, notes, warnings)
