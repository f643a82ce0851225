"""A signal read from a file, as text that travels in links and designs without losing a bit."""

import base64
from functools import lru_cache

import numpy as np

from detection_core import ARMA, Correlated, InputError, Noise, Signal, Tabulated

TOO_LARGE = "omitted"


def encode(signal: Signal) -> str:
    """kind.count.data, where data is little-endian float64 in URL-safe base64.

    I/Q signals have kinds of their own, which release 1.0.0 refuses. A complex number is two values.
    """
    match signal:
        case ARMA():
            kind, numbers = "ar", np.array(signal.a)
        case Correlated():
            kind, numbers = "lags", np.array(signal.values)
        case Tabulated():
            kind, numbers = "table", np.array([*signal.omega, *signal.power])
        case _:
            raise TypeError(f"{type(signal).__name__} does not come from a file.")
    kind, values = f"iq{kind}" if signal.iq else kind, numbers.view(float)
    # The count shows when a link has been cut short.
    data = base64.urlsafe_b64encode(np.array(values, dtype="<f8").tobytes()).decode().rstrip("=")
    return f"{kind}.{len(values)}.{data}"


@lru_cache(maxsize=32)
def decode(text: str) -> Signal | None:
    """The signal that `encode` wrote, or None for no text."""
    if not text:
        return None
    if text == TOO_LARGE:
        raise InputError(
            "it was too large for a link. Ask the sender for the design file, and load that in Design."
        )
    try:
        kind, count, data = text.split(".")
        values = np.frombuffer(
            base64.b64decode(data + "=" * (-len(data) % 4), "-_", validate=True), "<f8"
        ).tolist()
    except ValueError:
        kind, count, values = "", "", []
    paired = kind in ("iqar", "iqlags")
    if (
        count != str(len(values))
        or kind.removeprefix("iq") not in ("ar", "lags", "table")
        or (paired and len(values) % 2)
    ):
        raise InputError("it is damaged or cut short.")
    numbers = np.array(values).view(complex).tolist() if paired else values
    if kind.endswith("table"):
        signal: Signal = Tabulated(values[: len(values) // 2], values[len(values) // 2 :])
    else:
        signal = ARMA(a=numbers) if kind.endswith("ar") else Correlated(numbers)
    if signal.iq != kind.startswith("iq"):
        raise InputError("it is damaged or cut short.")
    return signal


def residual_text(noise: Noise) -> str:
    """What follows a noise's shape: each lag of its `residual`, after a tilde."""
    return "".join(f"~{lag}".replace("(", "").replace(")", "") for lag in noise.residual or ())


def decode_noise(text: str) -> tuple[Signal | None, tuple[complex, ...] | None]:
    """A noise's shape, and its residual if it has one."""
    model, *lags = text.split("~")
    try:
        residual = tuple(complex(lag) if "j" in lag else float(lag) for lag in lags)
    except ValueError:
        raise InputError("it is damaged or cut short.") from None
    return decode(model), residual or None
