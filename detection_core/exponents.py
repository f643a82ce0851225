"""The exponents of any detectors at a sequence of operating points."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, Self, TypedDict

from ._numerics import cosine
from ._support.checks import Integers, as_list, flag, linear, read_only, shown
from ._support.messages import InputError
from .asymptotic.batch import Batch, Columns, Leans, batches, centre_points, join_columns
from .asymptotic.rates import hardest_members
from .asymptotic.report import Assessment, exponent_columns
from .detectors import AnyExponents, Detector, MeshNeeds, stein_leans
from .noise import Noise, check_noise, whiten_points
from .signals.base import Point, Signal
from .signals.sets import KnownSignal, Scenario, check_signals

Signals = KnownSignal | Iterable[KnownSignal]
SnrsDb = float | Iterable[float]
Criterion = Literal["average", "false_alarm"]

# The scores of up to this many points are remembered.
_MOST_KEPT = 16


class SweepOptions(TypedDict, total=False):
    """The keywords of the functions that give exponents."""

    noise: Noise | None
    worst_case: bool
    criterion: Criterion


@dataclass(frozen=True)
class Sweep:
    """Operating points in one noise, and how detectors are judged there.

    Unless it is a `curve`, there is one point and results are plain numbers. With `stein`, the false-alarm
    rate is fixed.
    """

    scenarios: tuple[Scenario, ...]
    curve: bool
    noise: Noise
    worst_case: bool
    stein: bool

    @classmethod
    def of(cls, signal: object, snr_db: object, noise: object, worst_case: object, criterion: object) -> Self:
        """From a caller's arguments. A sequence of signals, of SNRs, or of both in pairs gives a curve."""
        signals, levels = as_list("signal", signal), as_list("snr_db", snr_db)
        if signals and levels and len(signals) != len(levels):
            raise InputError(
                f"signal and snr_db must be equally long when both are sequences; "
                f"got {len(signals)} signals and {shown(snr_db)}."
            )
        if not isinstance(criterion, str) or criterion not in ("average", "false_alarm"):
            raise InputError(f'criterion must be "average" or "false_alarm"; got {shown(criterion)}.')
        count = len(signals or levels or [None])
        checked = [check_signals(each) for each in signals] if signals else [check_signals(signal)] * count
        snrs = [linear(level) for level in levels] if levels else [linear(snr_db)] * count
        scenarios, curve = tuple(zip(checked, snrs, strict=True)), bool(signals or levels)
        noise, worst_case = check_noise(noise), flag("worst_case", worst_case)
        if noise.fitted_samples and not worst_case:  # The nominal figures take a fit as exact.
            noise = replace(noise, fitted_samples=None, residual=None)
        return cls(scenarios, curve, noise, worst_case, criterion != "average")

    def take(self, rows: Iterable[int]) -> Self:
        """The curve through some of the points."""
        return replace(self, scenarios=tuple(self.scenarios[row] for row in rows), curve=True)

    @property
    def signals(self) -> list[KnownSignal]:
        return [signals for signals, _ in self.scenarios]

    def assess(self, detector: Detector) -> list[Assessment]:
        """The worst cases at each point."""
        detector = detector._given(self.signals, self.noise)
        return detector._assess(self.scenarios, self.noise, self.worst_case, self.stein)

    def _searched(self, detector: Detector) -> Columns:
        found = self.assess(detector)
        hardest = hardest_members(self.scenarios, self.noise._colour, self.stein)
        return exponent_columns(found, hardest) | detector._design_columns([each.built for each in found])

    def exponents(self, detectors: Sequence[Detector]) -> list[AnyExponents]:
        """The exponents of each detector."""
        signals, noise = self.signals, self.noise
        given = [each._given(signals, noise) for each in detectors]
        if not self.curve:
            for each in given:
                each._vet(self.scenarios, noise)
        # Where there is only one case, whole batches of points are scored at once, with no search.
        points = [(signal, snr) for signal, snr in self.scenarios if isinstance(signal, Signal)]
        known = len(points) == len(signals) and not (self.worst_case and noise._nominal is not noise)
        quick = [each for each in dict.fromkeys(given) if known and each._suits_batches(noise)]
        found = known_scores(quick, whiten_points(points, noise), stein_leans(self.stein, points))
        columns = dict(zip(quick, found, strict=True))
        return [
            each._result(columns.get(each) or self._searched(each), self.curve, self.stein) for each in given
        ]


def known_scores(detectors: Sequence[Detector], points: list[Point], leans: Leans) -> list[Columns]:
    """The scores of several detectors at points in white noise of level 1."""
    if len(points) <= _MOST_KEPT:
        return [_kept_scores(each, tuple(points), leans) for each in detectors]
    # On a long curve, those with no frequency of their own share the spectra, the mesh and the optimum.
    groups = [
        [each for each in detectors if each._follows],
        *([each] for each in detectors if not each._follows),
    ]
    found = {each: own for group in groups if group for each, own in _scores(group, points, leans).items()}
    return [found[each] for each in detectors]


@lru_cache(maxsize=256)
def _kept_scores(detector: Detector, points: tuple[Point, ...], leans: Leans) -> Columns:
    return {
        name: read_only(each) for name, each in _scores([detector], list(points), leans)[detector].items()
    }


@lru_cache(maxsize=2)
def _kept_batches(points: tuple[Point, ...], leans: Leans, needs: MeshNeeds) -> list[tuple[Integers, Batch]]:
    """Detectors of up to two lags need the same mesh, and so share its spectra and its optimum."""
    return list(batches(points, leans, *needs))


def _scores(detectors: list[Detector], points: list[Point], leans: Leans) -> dict[Detector, Columns]:
    even, turns = centre_points(points) if detectors[0]._follows else (points, None)
    needs = max(each._mesh_needs() for each in detectors)
    if len(points) > _MOST_KEPT:
        split: Iterable[tuple[Integers, Batch]] = batches(even, leans, *needs)
    else:
        split = _kept_batches(tuple(even), leans, needs._replace(degree=max(needs.degree, 2)))
    parts = [(rows, [each._on(batch) for each in detectors]) for rows, batch in split]
    found = {each: join_columns((rows, own[at]) for rows, own in parts) for at, each in enumerate(detectors)}
    for columns in found.values():
        if turns is not None and "coefficients" in columns:
            columns["coefficients"] = cosine.shift_frequency(columns["coefficients"], turns)
    return found
