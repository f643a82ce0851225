"""The fields of a saved design. docs/formats.md defines them."""

from collections.abc import Mapping
from typing import NotRequired, TypedDict

import numpy as np

from .._support.checks import Inexact
from .._support.messages import Message

FORMAT, VERSION = "detection-explorer/design", 3

Settings = Mapping[str, str | float | bool | None]
# Real numbers, or [real, imaginary] pairs.
Numbers = list[float] | list[list[float]]


class SavedDesign(TypedDict):
    format: str
    version: int
    made_with: str
    settings: NotRequired[Settings]
    signal: str
    noise: NotRequired[str]
    detector: NotRequired[str]
    bits: NotRequired[int]
    snr_db: float
    noise_variance: float
    n: int
    criterion: str
    taps: NotRequired[Numbers]
    coefficients: Numbers
    integers: NotRequired[list[int] | list[list[int]]]
    step: NotRequired[float]
    threshold: float
    threshold_error: float
    e0: float | None
    e1: float | None
    are: float | None
    target: NotRequired[float]
    log_reached: NotRequired[float | None]
    meets_target: NotRequired[bool]
    warnings: NotRequired[list[Message]]


def to_pairs(values: Inexact) -> Numbers:
    return (np.c_[values.real, values.imag] if np.iscomplexobj(values) else values).tolist()


def from_pairs(values: Numbers | Inexact) -> Inexact:
    """The inverse of `to_pairs`."""
    array = np.array(values)
    return array[:, 0] + 1j * array[:, 1] if array.ndim == 2 and array.shape[1] == 2 else array
