"""A banded detector that is ready to build, with all that is needed to make it again."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._numerics import cosine
from .._numerics.lockstep import run, together
from .._support.checks import SNR_DB
from .._support.messages import Message
from ..detectors import Banded, Detector
from ..exports.record import FixedRecord, Settings, finite_or_none, to_pairs
from ..exports.saveable import Saveable
from ..finite.hypothesis import LogErrors, Setup, ThresholdCriterion
from ..finite.statistic import Realisation, held_errors, ripple_tolerated
from ..finite.toeplitz import QUICK, QUICK_CURVES
from ..noise import Noise
from ..signals.sets import KnownSignal

# A design is given the benefit of the doubt in its log error, up to this much.
_MOST_DOUBT = 0.05
# Stronger signals are tried at these dB over the SNR, unless the record is longer than this.
_STRONGER_BY, _LONG_RECORD = (6, 15, 40), 256


@dataclass(frozen=True, eq=False, repr=False)
class Design(Saveable):
    """A banded detector that is ready to build, with what it was made for.

    `Problem.design` makes one, and `load_design` reads one.

    Attributes
    ----------
    realisation : Realisation
        The filter, the coefficients and the threshold.
    signal : Signal or AnyOf
        The signal that it is for.
    snr_db : float
        The SNR that it is for, in dB.
    noise : Noise
        The noise that it is for.
    detector : Detector
        The recipe, before any rounding.
    bits : int or None
        The word length of the coefficients, if they were rounded.
    prior : float
        The probability that the signal is present.
    false_alarm : float or None
        The false-alarm rate, if that set the threshold.
    e0, e1, are : float
        Its `Exponents`, in the worst case.
    settings : mapping or None
        The page's settings, by their names in a link, if the page made it.
    error : float or None
        Its target, if it was given one. Compare `reached`.
    """

    realisation: Realisation
    signal: KnownSignal
    snr_db: float
    noise: Noise
    detector: Detector
    bits: int | None
    prior: float
    false_alarm: float | None
    e0: float
    e1: float
    are: float
    settings: Settings | None = None
    error: float | None = None

    @property
    def _setup(self) -> Setup:
        criterion = ThresholdCriterion(self.prior, self.false_alarm)
        return Setup(self.signal, self.snr_db, self.noise, self.detector, criterion, QUICK)

    @cached_property
    def _errors(self) -> LogErrors:
        return run(held_errors(self.realisation, self._setup))

    def _stronger_is_worse(self) -> Iterator[Message]:
        """In a long record a stronger signal never does worse, but a short one has no such guarantee."""
        own, here = self.realisation, self._errors
        if own.coefficients is None or not cosine.goes_negative(own.coefficients[None])[0]:
            return
        if own.n > _LONG_RECORD and here.false_alarm < math.log(0.5):
            return
        levels = [each for step in _STRONGER_BY if (each := self.snr_db + step) <= SNR_DB.high]
        setups = (self._setup._replace(snr_db=each, effort=QUICK_CURVES.rough) for each in levels)
        found = run(together(held_errors(own, each) for each in setups))
        miss, snr_db = max(
            ((each.miss - each.error, at) for each, at in zip(found, levels, strict=True)),
            default=(-math.inf, 0),
        )
        if miss > here.miss + here.error + 0.01:
            yield Message(
                "stronger-is-worse",
                f"A stronger signal does worse. The miss probability can be {math.exp(here.miss):.2g} at "
                f"{self.snr_db:g} dB, and {math.exp(miss):.2g} at {snr_db:g} dB.",
            )

    @property
    def _log_reached(self) -> float:
        return self._errors.average if self.false_alarm is None else self._errors.miss

    @property
    def reached(self) -> float:
        """The worst-case error that a target applies to: the miss with `false_alarm`, or else the average."""
        return math.exp(self._log_reached)

    @property
    def meets_target(self) -> bool | None:
        """Whether `reached` is at most `error`, to the accuracy that it is known. None with no target."""
        if self.error is None:
            return None
        return self._log_reached <= math.log(self.error) + min(self._errors.error, _MOST_DOUBT)

    @cached_property
    def warnings(self) -> tuple[Message, ...]:
        """Coded sentences: "misses-target", "stronger-is-worse", and those of `Problem.worst_case`."""
        criterion = self._setup.criterion
        found = [note] if self.error and (note := criterion.needless(self.error)) else []
        if self.meets_target is False:
            text = (
                f"This design misses its target. On {self.realisation.n:,} samples its {criterion.targeted} "
                f"can be {self.reached:.3g}, and the target is {self.error:g}."
            )
            found.append(Message("misses-target", text))
        return (*found, *self._setup.obstacles(), *self._stronger_is_worse())

    def __repr__(self) -> str:
        return f"Design(for {self.signal!r} at {self.snr_db:g} dB, are={self.are:.4g}, {self.realisation!r})"

    @cached_property
    def ripple_tolerated_db(self) -> float:
        """How flat the noise must be: the ripple of its spectrum, in ±dB up to 3, at which an error doubles.

        False alarms and misses are each measured against their targets. With no target for the misses, or for
        the average error, it is measured against `reached`.
        """
        return ripple_tolerated(self.realisation, self._setup, self.error)

    def _record(self) -> FixedRecord:
        own = self.realisation
        assert own.coefficients is not None
        record: FixedRecord = {
            **self._common(own.taps, self.ripple_tolerated_db, self.warnings),
            "kind": "fixed",
            "detector": self.detector.python(),
            "n": own.n,
            "criterion": f"false_alarm={self.false_alarm!r}" if self.false_alarm else f"prior={self.prior!r}",
            "coefficients": to_pairs(own.coefficients),
            "threshold": own.threshold,
            "threshold_error": own.threshold_error,
            "e0": finite_or_none(self.e0),
            "e1": finite_or_none(self.e1),
            "are": finite_or_none(self.are),
        }
        if self.bits:
            real, imaginary, record["step"] = Banded(own.coefficients.tolist()).integers(self.bits)
            record["integers"], record["bits"] = (
                np.c_[real, imaginary].tolist() if own.iq else real,
                self.bits,
            )
        if self.error is not None:
            record["target"], record["meets_target"] = self.error, bool(self.meets_target)
            record["log_reached"] = finite_or_none(self._log_reached)
        return record
