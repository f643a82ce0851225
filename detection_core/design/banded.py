"""`Tuned` and `Ratio`: tune the coefficients, then score them like any others."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import ClassVar, Generic, cast

import numpy as np

from .._numerics import cosine
from .._support.checks import BANDWIDTH, Array, Flags, Floats, Range, Samples, flag, read_only
from .._support.messages import InputError
from .._support.printing import brief
from .._support.shapes import Number, Product, Truth, as_field
from ..asymptotic.batch import (
    Batch,
    Columns,
    Solution,
    batches,
    centre_points,
    join_columns,
    refined,
    whiten_points,
)
from ..asymptotic.scoring import Exponents, baseline, exponent_fields, optimum, per_sample, score
from ..detectors import AsymptoticRule, Banded, BandedRatio, BuiltRule, Detector, Rule
from ..noise import Noise
from ..signals.base import Point, Signal
from ..signals.sets import AnyOf, Scenario, first_members
from .ratio import tune_ratio
from .retuning import retune
from .tuning import tune

_RATIO_BANDWIDTH = Range("m", 1, BANDWIDTH.high, whole=True)
# A correlation below this is rounding, and gives a ratio detector nothing to find.
_FAINTEST = 1e-8
# The designs for up to this many points are remembered.
_MOST_KEPT = 16
_KEPT = ("e0", "e1", "optimal", "limit0", "limit1", "converged", "constrained")


@dataclass(frozen=True, eq=False, repr=False)
class BandedDesign(Exponents[Number, Truth], Generic[Number, Truth, Product]):
    """The best coefficients of a banded detector, with the `Exponents` that they reach.

    Attributes
    ----------
    coefficients : ndarray
        b₀…b_m, with a row for each point of a curve. They are complex for I/Q samples.
    constrained : bool or ndarray
        Whether the constraint g ≥ 0 changed the design.
    e0, e1, exponent, are, optimal, limit0, limit1, converged : float or ndarray
        As in `Exponents`.
    """

    coefficients: Samples
    constrained: Truth

    _result_class: ClassVar[type[Banded]] = Banded

    @property
    def detector(self) -> Product:
        """The design as a `Banded` detector, or a tuple of them for a curve."""
        found = self._detectors(np.atleast_2d(self.coefficients).tolist())
        return cast(Product, found[0] if self.coefficients.ndim == 1 else found)

    def _detectors(self, rows: list[list[complex]]) -> tuple[Banded, ...]:
        return tuple(map(self._result_class, rows))

    def _facts(self) -> list[str]:
        exponent = f"exponent={brief(self.exponent)} nats/sample"
        return [f"coefficients={brief(self.coefficients)}", exponent, f"are={brief(self.are, 4)}"]


class RatioDesign(BandedDesign[Number, Truth, Product]):
    """The design of a `Ratio` detector, whose threshold is 0."""

    _result_class = BandedRatio


@dataclass(frozen=True, eq=False, repr=False)
class RobustDesign(BandedDesign[Number, Truth, Product]):
    """The design of a `Robust` detector, which has a threshold of its own."""

    _thresholds: Floats

    def _detectors(self, rows: list[list[complex]]) -> tuple[Banded, ...]:
        return tuple(map(Banded, rows, self._thresholds.tolist()))


AnyDesign = BandedDesign[float | Floats, bool | Flags, Banded | tuple[Banded, ...]]


def as_design(columns: Columns, scores: Columns, curve: bool, product: type[Banded]) -> AnyDesign:
    fields = scores | {name: as_field(columns[name], curve) for name in ("coefficients", "constrained")}
    if "thresholds" in columns:
        return RobustDesign(**fields, _thresholds=columns["thresholds"])
    return (RatioDesign if product is BandedRatio else BandedDesign)(**fields)


def shift_designs(columns: Columns, points: list[Point], turns: Array) -> Columns:
    """Designs for centred spectra, as designs for the points that they came from."""
    if not any(signal.iq for signal, _ in points):
        return columns
    return columns | {"coefficients": cosine.shift_frequency(columns["coefficients"], turns)}


class Designed(Detector):
    """A banded detector that is designed afresh for each signal, SNR and noise that it is used with."""

    m: int
    _result_class: ClassVar[type[Banded]]

    @abstractmethod
    def _designs(self, points: list[Point]) -> Columns:
        """The designs' coefficients and scores."""

    def _columns(self, points: list[Point]) -> Columns:
        return self._kept_columns(tuple(points)) if len(points) <= _MOST_KEPT else self._solved(points)

    def _solved(self, points: list[Point]) -> Columns:
        even, turns = centre_points(points)
        return shift_designs(self._designs(even), points, turns)

    @lru_cache(maxsize=256)  # noqa: B019  (Instances are tiny values.)
    def _kept_columns(self, points: tuple[Point, ...]) -> Columns:
        return {name: read_only(column) for name, column in self._solved(list(points)).items()}

    def _check(self, points: list[Point]) -> None:
        """An InputError if the detector makes no sense at any of these points."""

    def _build(self, scenarios: Sequence[Scenario], noise: Noise) -> list[BuiltRule]:
        points = self._design_points(scenarios, noise)
        columns = self._columns(points)
        rows = zip(
            points,
            *(columns[name].tolist() for name in ("coefficients", "converged", "constrained")),
            strict=True,
        )
        return [BuiltRule(self._result_class(b)._rule(*point), *flags) for point, b, *flags in rows]

    @lru_cache(maxsize=256)  # noqa: B019
    def _rule(self, signal: Signal, snr: float) -> Rule:
        self._check([(signal, snr)])
        columns = self._columns([(signal, snr)])
        exponent_fields(columns, False)
        return self._result_class(columns["coefficients"][0].tolist())._rule(signal, snr)


@dataclass(frozen=True, repr=False)
class Tuned(Designed):
    """The best banded detector for one signal at a known noise level.

    It is designed afresh for each signal, SNR and noise that it is used with. Use `frozen_at` to hold one
    design.

    Parameters
    ----------
    m : int
        The number of lags, from 0 to 64. The paper calls it the bandwidth.
    nonnegative : bool, default True
        Whether the tuned symbol g(ω) must be at least 0 at every frequency, as in the paper.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Tuned, error_exponents
    >>> print(f"{error_exponents(GaussMarkov(0.9), 0, Tuned(m=2)).are:.3f}")
    0.951
    """

    m: int
    nonnegative: bool = True
    _result_class = Banded

    def __post_init__(self) -> None:
        self._set(m=BANDWIDTH.count(self.m), nonnegative=flag("nonnegative", self.nonnegative))

    def _designs(self, points: list[Point]) -> Columns:
        return join_columns((rows, self._on(batch)) for rows, batch in batches(points, self.m))

    def _on(self, batch: Batch) -> Columns:
        return _design_and_score(
            batch, partial(tune, m=self.m, nonnegative=self.nonnegative), 1.0, not self.nonnegative
        )


@dataclass(frozen=True, repr=False)
class Ratio(Designed):
    """The best banded detector that needs no noise level: it decides "signal" when yᴴQy ≥ 0.

    Its false-alarm rate is the same at any level, so it has no SNR wall. It needs a signal that is correlated
    within m lags behind the whitening filter, and any other raises an InputError. Along a curve, a
    point with no such correlation has an exponent of 0.

    Parameters
    ----------
    m : int
        The number of lags, from 1 to 64.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Noise, Ratio, samples_needed
    >>> noise = Noise(uncertainty_db=0.5)
    >>> samples_needed(GaussMarkov(0.9), -10, Ratio(4), 0.01, false_alarm=1e-3, noise=noise)
    2559
    """

    m: int
    _result_class = BandedRatio

    def __post_init__(self) -> None:
        self._set(m=_RATIO_BANDWIDTH.count(self.m))

    def _sees(self, signal: Signal) -> bool:
        return bool(np.abs(signal._autocorrelation(np.arange(1, self.m + 1))).max() > _FAINTEST)

    def _design_points(self, scenarios: Sequence[Scenario], noise: Noise) -> list[Point]:
        points = super()._design_points(scenarios, noise)
        for at, (signals, snr) in enumerate(scenarios):
            # If the hardest member is white, nothing can be built for it, so another takes its place.
            if isinstance(signals, AnyOf) and signals.nominal is None and not self._sees(points[at][0]):
                members = whiten_points([(each, snr) for each in first_members(signals)], noise)
                points[at] = next((each for each in members if self._sees(each[0])), points[at])
        return points

    def _check(self, points: list[Point]) -> None:
        if not any(self._sees(signal) for signal, _ in points):
            reach = "lag 1" if self.m == 1 else f"lags 1 to {self.m}"
            raise InputError(
                f"A ratio detector needs a correlated signal, and behind the noise's filter this one is "
                f"white at {reach}. Only its power gives it away there: use a larger m, or Tuned(m)."
            )

    def _designs(self, points: list[Point]) -> Columns:
        seen, solve = np.array([self._sees(signal) for signal, _ in points]), partial(tune_ratio, m=self.m)
        parts = []
        for chosen, design in (
            (seen, partial(_design_and_score, solve=solve, level=0.0, signed=True)),
            (~seen, self._without_correlation),
        ):
            rows = np.flatnonzero(chosen)
            parts += [
                (rows[at], design(batch)) for at, batch in batches([points[row] for row in rows], self.m)
            ]
        return join_columns(parts)

    def _without_correlation(self, batch: Batch) -> Columns:
        optimal, zeros = per_sample(batch, optimum(batch)), np.zeros(len(batch.snr))
        columns = dict.fromkeys(_KEPT, zeros) | {name: optimal[name] for name in ("optimal", "converged")}
        return columns | {"constrained": zeros > 0, "coefficients": np.zeros((zeros.size, self.m + 1))}


def _design_and_score(
    batch: Batch, solve: Callable[[Batch, Columns], Solution], level: float, signed: bool
) -> Columns:
    """`level` is the threshold, in optimal thresholds. `signed` tells that g may go negative."""

    def rescore(batch: Batch, design: Columns) -> Solution:
        coefficients = batch.mesh.coefficients(design["unknowns"]) if signed else None
        limit = AsymptoticRule(
            batch.mesh.series(design["unknowns"]), level * batch.level, coefficients=coefficients
        )
        return score(batch, limit, design)

    optimal = optimum(batch)
    design = refined(batch, solve, {"balance": 1 - optimal["s"]})
    scores = refined(batch, rescore, design | baseline(optimal))
    spoilt = (scores["e1"] < scores["e0"] * (1 - 1e-6)) | ~design["converged"]
    for row in np.flatnonzero(signed & spoilt).tolist():
        # No design for a known level has been seen to reach an edge eigenvalue.
        if level or not min(scores["e0"][row], scores["e1"][row]) > 0:
            design["converged"][row] = False
            continue
        one, given = (
            batch.take([row], batch.mesh),
            {name: each[[row]] for name, each in baseline(optimal).items()},
        )
        better = refined(one, retune, {"unknowns": design["unknowns"][[row]], "s": scores["s"][[row]]})
        for columns, found in ((design, better), (scores, refined(one, rescore, better | given))):
            for name in found.keys() & columns.keys():
                columns[name][row] = found[name][0]
    columns = per_sample(batch, design | scores | {"converged": design["converged"] & scores["converged"]})
    return {name: columns[name] for name in _KEPT} | {
        "coefficients": batch.mesh.coefficients(design["unknowns"])
    }
