"""A signal that was fitted to a table's data."""

from typing import NamedTuple

from .._support.checks import Floats, Samples
from ..signals import Signal


class Fit(NamedTuple):
    """The fields of a `Reading` that depend on what the file holds."""

    signal: Signal
    model: str
    x: Floats
    y: Samples
    spectrum: tuple[Floats, Floats] | None = None
    autocorrelation: Samples | None = None
    order: int | None = None
    two_sided: bool = False
