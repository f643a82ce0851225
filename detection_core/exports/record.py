"""The fields of a saved design. docs/exports.md defines them."""

import math
from collections.abc import Mapping
from typing import Literal, NotRequired, TypedDict

import numpy as np

from .._support.checks import Inexact
from .._support.messages import Message

FORMAT, VERSION = "detection-explorer/design", 4

Settings = Mapping[str, str | float | bool | None]
# Real numbers, or [real, imaginary] pairs.
Numbers = list[float] | list[list[float]]


class Common(TypedDict):
    format: str
    version: int
    made_with: str
    checksum: str
    ripple_tolerated_db: float
    warnings: list[Message]
    signal: str
    snr_db: float
    noise: str
    noise_variance: float
    iq: bool
    taps: Numbers
    settings: NotRequired[Settings]


class FixedRecord(Common):
    """A detector for records of n samples."""

    kind: Literal["fixed"]
    detector: str
    n: int
    criterion: str
    coefficients: Numbers
    threshold: float
    threshold_error: float
    e0: float | None
    e1: float | None
    are: float | None
    bits: NotRequired[int]
    integers: NotRequired[list[int] | list[list[int]]]
    step: NotRequired[float]
    target: NotRequired[float]
    log_reached: NotRequired[float | None]
    meets_target: NotRequired[bool]


class RunningRecord(Common):
    """A sequential test, which has a lower threshold, or a change detector."""

    kind: Literal["sequential", "change"]
    predictor: Numbers
    offset: float
    threshold: float
    information: float
    lower: NotRequired[float]
    false_alarm: NotRequired[float]
    target: NotRequired[float]
    mean_samples: NotRequired[list[float]]
    interval: NotRequired[float]
    delay: NotRequired[float]


Record = FixedRecord | RunningRecord


def to_pairs(values: Inexact) -> Numbers:
    parts = np.c_[values.real, values.imag] if np.iscomplexobj(values) else values
    return (parts + 0.0).tolist()  # Adding zero turns −0.0 into 0.0.


def from_pairs(values: Numbers | Inexact) -> Inexact:
    """The inverse of `to_pairs`."""
    array = np.array(values)
    return array[:, 0] + 1j * array[:, 1] if array.ndim == 2 and array.shape[1] == 2 else array


def finite_or_none(value: float) -> float | None:
    """JSON has no infinity."""
    return value if math.isfinite(value) else None
