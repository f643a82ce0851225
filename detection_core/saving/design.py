"""A banded detector that is ready to build, with all that is needed to make it again."""

import json
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import TextIO

import numpy as np

from .._numerics import cosine
from .._numerics.lockstep import Task, run, together
from .._support.checks import (
    NOISE_VARIANCE,
    SAMPLES,
    SNR_DB,
    TARGET_ERROR,
    Range,
    keyword_alias,
    linear,
    number_tuple,
    read_only,
    real_array,
    shown,
)
from .._support.files import replacing
from .._support.messages import InputError, Message
from ..design import Robust
from ..detectors import BITS, Banded, BandedRatio, Detector, Frozen, Rule
from ..finite.composite import hypothesis_test_at
from ..finite.hypothesis import Calibration, LogErrors, ThresholdCriterion
from ..finite.statistic import Realisation
from ..finite.tails import Threshold
from ..finite.tiny import probability
from ..finite.toeplitz import QUICK, QUICK_CURVES, Effort
from ..noise import Noise
from ..signals import WHITE, Signal
from ..signals.arma import MAX_ORDER
from ..signals.sets import AnyOf, KnownSignal
from ..version import __version__
from ..worst_case.report import assess
from .expressions import parse_expression
from .record import FORMAT, VERSION, SavedDesign, Settings, from_pairs, to_pairs
from .writers import WRITERS

_LARGEST_FILE = 2**20
# A design is given the benefit of the doubt in its log error, up to this much.
_MOST_DOUBT = 0.05
# Stronger signals are tried at these dB over the SNR, unless the record is longer than this.
_STRONGER_BY, _LONG_RECORD = (6, 15, 40), 256


def is_for_ranges(signal: KnownSignal, detector: Detector) -> bool:
    """Whether a design needs what version 3 of the format added."""
    if isinstance(signal, AnyOf) or isinstance(detector, Robust):
        return True
    if isinstance(detector, Frozen):
        return is_for_ranges(detector.signal, detector.detector)
    return isinstance(detector, Banded) and detector.threshold_per_sample is not None


@dataclass(frozen=True, eq=False, repr=False)
class Design:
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
        Its `Exponents`. They are for the worst case if it is for an `AnyOf` or is `Robust`, and otherwise for
        the nominal noise level.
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

    def _errors_at(self, snr_db: float, effort: Effort) -> Task[LogErrors]:
        """The worst-case errors of the coefficients and the threshold as they stand."""
        own, scenario = self.realisation, (self.signal, linear(snr_db))
        assert own.coefficients is not None
        rule = Rule(
            WHITE,
            1.0 if own.threshold else 0.0,
            tuple(Banded(own.coefficients.tolist()).coefficients),
            own.iq,
        )
        test = hypothesis_test_at(
            scenario, self.detector, self.noise, ThresholdCriterion(self.prior), effort, rule
        )
        threshold = Threshold(rule.parts * own.threshold, natural=False)
        calibration = Calibration(test._centred[0], threshold, rule.parts * own.threshold_error)
        return test.errors(calibration, own.n, effort)

    @cached_property
    def _errors(self) -> LogErrors:
        return run(self._errors_at(self.snr_db, QUICK))

    def _stronger_is_worse(self) -> Iterator[Message]:
        """In a long record a stronger signal never does worse, but a short one has no such guarantee."""
        own, here = self.realisation, self._errors
        if own.coefficients is None or not cosine.goes_negative(own.coefficients[None])[0]:
            return
        if own.n > _LONG_RECORD and here.false_alarm < math.log(0.5):
            return
        levels = [each for step in _STRONGER_BY if (each := self.snr_db + step) <= SNR_DB.high]
        found = run(together(self._errors_at(each, QUICK_CURVES.rough) for each in levels))
        miss, snr_db = max(
            ((each.miss - each.error, at) for each, at in zip(found, levels, strict=True)),
            default=(-math.inf, 0),
        )
        if miss > here.miss + here.error + 0.01:
            yield Message(
                "stronger-is-worse",
                f"A stronger signal does worse. The miss probability can be {probability(here.miss):.2g} at "
                f"{self.snr_db:g} dB, and {probability(miss):.2g} at {snr_db:g} dB.",
            )

    @property
    def _log_reached(self) -> float:
        return self._errors.average if self.false_alarm is None else self._errors.miss

    @property
    def reached(self) -> float | Decimal:
        """The worst-case error that a target applies to: the miss with `false_alarm`, or else the average."""
        return probability(self._log_reached)

    @property
    def meets_target(self) -> bool | None:
        """Whether `reached` is at most `error`, to the accuracy that it is known. None with no target."""
        if self.error is None:
            return None
        return self._log_reached <= math.log(self.error) + min(self._errors.error, _MOST_DOUBT)

    @cached_property
    def warnings(self) -> tuple[Message, ...]:
        """Coded sentences: "misses-target", "stronger-is-worse", and those of `Problem.worst_case`."""
        found = []
        if self.meets_target is False:
            what = "average error" if self.false_alarm is None else "miss probability"
            text = (
                f"This design misses its target. On {self.realisation.n:,} samples its {what} can be "
                f"{self.reached:.3g}, and the target is {self.error:g}."
            )
            found.append(Message("misses-target", text))
        if isinstance(self.signal, AnyOf) or self.noise.uncertainty_db:
            scenario = self.signal, linear(self.snr_db)
            worst = assess((scenario,), self.detector, self.noise, bool(self.noise.uncertainty_db))[0]
            # A false-alarm rate replaces the detector's own threshold.
            found += [
                each
                for each in run(worst.warnings())
                if each.code != "threshold-fails" or not self.false_alarm
            ]
        return (*found, *self._stronger_is_worse())

    def __repr__(self) -> str:
        return f"Design(for {self.signal!r} at {self.snr_db:g} dB, are={self.are:.4g}, {self.realisation!r})"

    def _record(self) -> SavedDesign:
        own, variance = self.realisation, self.noise.variance
        assert own.coefficients is not None
        # Version 1 holds the page's designs for the paper's receiver, so that release 1.0 can open them.
        first = self.settings is not None and own.threshold != 0 and not own.iq
        ranges = is_for_ranges(self.signal, self.detector)
        first = first and self.noise == Noise(variance=variance) and not ranges
        scale = variance if first else 1
        record: SavedDesign = {
            "format": FORMAT,
            "version": 1 if first else 3 if ranges else 2,
            "made_with": __version__,
            "signal": self.signal.python(),
            "snr_db": self.snr_db,
            "noise_variance": variance,
            "n": own.n,
            "criterion": f"false_alarm={self.false_alarm!r}" if self.false_alarm else f"prior={self.prior!r}",
            "coefficients": to_pairs(own.coefficients / scale),
            "threshold": own.threshold,
            "threshold_error": own.threshold_error,
            "e0": _finite_or_none(self.e0),
            "e1": _finite_or_none(self.e1),
            "are": _finite_or_none(self.are),
        }
        if self.settings is not None:
            record["settings"] = dict(self.settings)
        if not first:
            record["noise"], record["detector"] = self.noise.python(), self.detector.python()
            record["taps"] = to_pairs(own.taps)
        if self.bits:
            real, imaginary, step = Banded(own.coefficients.tolist()).integers(self.bits)
            record["integers"] = np.c_[real, imaginary].tolist() if own.iq else real
            record["step"] = step / scale
            if not first:
                record["bits"] = self.bits
        if self.error is not None:  # Older releases skip these keys, so they need no new version.
            record["target"], record["meets_target"] = self.error, bool(self.meets_target)
            record["log_reached"] = _finite_or_none(self._log_reached)
        if (ranges or self.error is not None) and self.warnings:
            record["warnings"] = list(self.warnings)
        return record

    def text(self, kind: str = "json") -> str:
        """Write the design as text.

        Parameters
        ----------
        kind : {"json", "csv", "py", "m"}, default "json"
            JSON, which loads back, a table, or a function in Python or in MATLAB and Octave.

        Returns
        -------
        str
            The file's content.

        Raises
        ------
        InputError
            For another kind, or for JSON if a `Spectrum`'s function would have to be saved.
        """
        if not isinstance(kind, str) or kind not in WRITERS:
            raise InputError(f"The format must be one of {', '.join(WRITERS)}; got {shown(kind)}.")
        record = self._record()
        if kind == "json" and "Spectrum(" in record["signal"] + record.get("noise", "") + record.get(
            "detector", ""
        ):
            raise InputError("A Spectrum's function cannot be saved. Give the spectrum as Tabulated.")
        return WRITERS[kind](record)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the design to a file, either whole or not at all.

        Parameters
        ----------
        path : str or path-like
            Its extension names the format: .json, .csv, .py or .m.

        Raises
        ------
        InputError
            As for `text`.
        OSError
            If the file cannot be written.
        """
        text = self.text(Path(path).suffix[1:].lower())
        with replacing(path) as file:
            file.write(text.encode())


def _finite_or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _fields(text: str) -> dict[str, object]:
    try:
        saved = json.loads(text.lstrip("\ufeff"))
    except (ValueError, RecursionError):
        raise InputError("it is not complete, valid JSON.") from None
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise InputError("it is not a design from Detection Explorer.")
    if type(saved.get("version")) is not int or saved["version"] < 1:
        raise InputError(f"its version is {shown(saved.get('version'))}, which is not a version number.")
    if saved["version"] > VERSION:
        raise InputError(
            f"it is from a newer release (format {shown(saved['version'])}; this one "
            f"reads up to {VERSION}). Upgrade to open it."
        )
    if not isinstance(saved.get("settings"), dict) and (saved["version"] == 1 or "settings" in saved):
        raise InputError("it has no settings.")
    return saved


def _list(name: str, values: object, most: int) -> list[complex]:
    return list(number_tuple(name, from_pairs(real_array(name, values)), most))


def _saved_number(saved: dict[str, object], name: str, low: float = -math.inf) -> float:
    return Range(f"its {name}", low, math.inf).check(saved.get(name))


def _loaded(saved: dict[str, object]) -> Design:
    signal, variance = (
        parse_expression("signal", saved.get("signal")),
        NOISE_VARIANCE.check(saved.get("noise_variance")),
    )
    coefficients = _list("its coefficients", saved.get("coefficients"), 65)
    noise: object
    detector: object
    taps: list[complex]
    if saved["version"] == 1:  # Its coefficients hold the scaling that the taps now do.
        noise, coefficients = Noise(variance=variance), [b * variance for b in coefficients]
        taps, detector = [1 / math.sqrt(variance)], Banded(coefficients)
    else:
        noise, taps = (
            parse_expression("noise", saved.get("noise")),
            _list("its taps", saved.get("taps"), MAX_ORDER + 1),
        )
        detector = parse_expression("detector", saved.get("detector"))
    if not (
        isinstance(signal, Signal | AnyOf) and isinstance(noise, Noise) and isinstance(detector, Detector)
    ):
        raise InputError("its signal, noise or detector is of the wrong kind.")
    if not any(taps) or (
        not signal.iq and any(isinstance(each[0], complex) for each in (taps, coefficients))
    ):
        raise InputError("its taps or coefficients do not suit its signal.")
    rule = re.fullmatch(r"(prior|false_alarm)=([\d.e-]{1,30})", str(saved.get("criterion")))
    if not rule:
        raise InputError("its criterion is missing or damaged.")
    criterion, threshold = ThresholdCriterion(**{rule[1]: float(rule[2])}), _saved_number(saved, "threshold")
    held = Rule(WHITE, float(threshold != 0), tuple(BandedRatio(coefficients).coefficients), signal.iq)
    n, doubt = SAMPLES.count(saved.get("n")), _saved_number(saved, "threshold_error", 0)
    e0, e1, are = (
        math.inf if saved.get(name) is None else _saved_number(saved, name, 0) for name in ("e0", "e1", "are")
    )
    settings = saved.get("settings")
    return Design(
        Realisation._of(held, read_only(np.array(taps)), n, threshold, doubt),
        signal,
        SNR_DB.check(saved.get("snr_db")),
        noise,
        detector,
        BITS.count(saved["bits"]) if "bits" in saved else None,
        criterion.prior,
        criterion.false_alarm,
        e0,
        e1,
        are,
        settings if isinstance(settings, dict) else None,
        replace(TARGET_ERROR, name="its target").check(saved["target"]) if "target" in saved else None,
    )


@keyword_alias("path", "source")
def load_design(source: str | os.PathLike[str] | TextIO) -> Design:
    """Read a design that the page or `Design.save` wrote as JSON.

    The taps, the coefficients and the threshold are the file's own, and are not computed again.

    Parameters
    ----------
    source : str, path-like or text file
        The file, by its path or open for reading. The keyword `path` means the same.

    Returns
    -------
    Design
        With its target, if it had one.

    Raises
    ------
    InputError
        If the file cannot be opened, is damaged, or is from a newer release.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Problem, Tuned, load_design
    >>> Problem(GaussMarkov(0.9), 0).design(Tuned(1), n=200, error=0.01).save("design.json")
    >>> design = load_design("design.json")
    >>> design.realisation.n, design.error
    (200, 0.01)
    """
    try:
        if isinstance(source, str | os.PathLike):
            with open(source, encoding="utf-8", errors="replace") as file:
                text = file.read(_LARGEST_FILE)
        else:
            text = source.read(_LARGEST_FILE)
        return _loaded(_fields(text))
    except OSError as error:
        raise InputError(f"Cannot open {shown(str(source))}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(f"The design cannot be loaded: {error}") from None
