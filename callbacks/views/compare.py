"""The Compare view."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from detection_core import AnyOf, BandedDesign, Detector, Optimal, Signal, Simple, Tuned
from detection_core.studies import compare_detectors
from layouts.calls import evaluated, lazy
from layouts.controls.families import steps
from layouts.controls.setting_types import Number
from layouts.controls.settings import number
from layouts.results import Criterion, Scenario, Sweep
from layouts.results import Curve as Along
from layouts.views import compare
from layouts.views.compare import TRADE_OFF, Curve, Curves, Point

from ..dispatch.controls import SNR_TITLE, Controls, correlation_sweep
from ..dispatch.lanes import Answer
from . import solving
from .asking import ask, is_ready, keep, mention

Results = dict[str, Along]

_ALL_SNRS, _SNRS = tuple(steps(-20.0, 40.0, 0.5)), tuple(steps(-20.0, 40.0, 1.0))
# Each point of a worst-case curve is a search, so those curves have fewer, mostly where the walls are.
_FEW_SNRS = (*steps(-20.0, 4.0, 1.5), 6.0, 8.0, 10.0, 13.0, 16.0, 20.0, 25.0, 30.0, 35.0, 40.0)
# The trade-off is steepest at E₀ = 0.
_SHARES = np.linspace(0, 1, 33) ** 2
# These detectors need no design, so their curves can go ahead of the others.
_FIXED = ("optimal", "simple")


def tables(scenario: Scenario, most: int = 128) -> dict[str, int]:
    """The sliders to tabulate, and how many stops of each take about half a second. None for a range."""
    if scenario.ranges:
        return {}
    cheap = 128 if scenario.family.sweep else 32
    size = min(most, 4 if not scenario.exact else 16 if _is_costly(scenario) else cheap)
    names = ["snr", *(each.name for each in scenario.family.settings if isinstance(each, Number))]
    return dict.fromkeys(names, size if scenario.m <= 2 else min(size, 32)) | {"m": min(size, 17)}


def _is_costly(scenario: Scenario) -> bool:
    return scenario.family.costly or scenario.receiver.coloured


def _sweep(scenario: Scenario, against: str) -> Sweep:
    """Where points are cheap, a curve has one at each stop of the slider, so a mark needs no solving."""
    family, costly = scenario.family, _is_costly(scenario) or scenario.m > 2
    if against == "tradeoff":
        return TRADE_OFF
    if against == "snr":
        fine = _ALL_SNRS if scenario.snr_db in _ALL_SNRS and not costly else _SNRS
        levels = scenario.grid(fine, _FEW_SNRS)
        return Sweep("snr", SNR_TITLE, levels, scenario.snr_db)
    many = family.sweep if costly else number(family.settings[0].name).stops
    sweep = correlation_sweep(scenario, scenario.grid(many, family.columns))
    if scenario.parameter_range:
        return replace(sweep, title=f"Nominal {sweep.setting}, which the detectors are built for")
    return sweep


class _Signals(list[Signal | AnyOf]):
    """The signals of a curve. They key a cache by their repr, which would be most of an answer's time."""

    def __init__(self, start: Scenario, values: Sequence[float]) -> None:
        super().__init__(start.moved_to(value).signals for value in values)
        self._repr = super().__repr__()

    def __repr__(self) -> str:
        return self._repr


_signals = lru_cache(maxsize=16)(_Signals)


def _detectors(scenario: Scenario, criterion: Criterion) -> dict[str, Detector]:
    """With no lags, the tuned detector is the simple one at its best threshold."""
    found = solving.detectors(scenario)
    if not scenario.exact or criterion.false_alarm:
        return found
    return {role: found[role] for role in _FIXED} | {"energy": Tuned(0)} | found


def _call(
    scenario: Scenario, sweep: Sweep | None, chosen: Mapping[str, Detector], criterion: Criterion
) -> list[Along]:
    """The call for the detectors' results along a sweep, or at the one point."""
    signals: Signal | AnyOf | _Signals = scenario.signals
    levels: float | Sequence[float] = scenario.snr_db
    if sweep and sweep.setting == "snr":
        levels = sweep.values
    elif sweep:
        signals = _signals(replace(scenario.moved_to(sweep.values[0]), snr_db=0, m=0), tuple(sweep.values))
    noise, detectors = scenario.receiver.noise, list(chosen.values())
    return lazy(compare_detectors)(signals, levels, detectors, noise=noise, criterion=criterion.name)


def _along(
    scenario: Scenario, sweep: Sweep, chosen: Mapping[str, Detector], criterion: Criterion, early: bool
) -> Results:
    """An `early` answer leaves out the designed detectors if they are slow, and not yet cached."""
    is_slow = not scenario.exact or (_is_costly(scenario) and scenario.m > 1)
    slow = {role: each for role, each in chosen.items() if is_slow and role not in _FIXED}
    found: Results = {}
    for group in filter(None, ({role: chosen[role] for role in chosen if role not in slow}, slow)):
        mention(call := _call(scenario, sweep, group, criterion))
        if group is not slow or not early or is_ready(call):
            found |= zip(group, ask(call), strict=True)
    return found


def _at_once(
    scenario: Scenario, sweep: Sweep, chosen: Mapping[str, Detector], criterion: Criterion
) -> tuple[Results, Results] | None:
    """Cold curves and a marked point that is not on them, since one more point costs less than a call."""
    if sweep is TRADE_OFF or sweep.current in sweep.values or _is_costly(scenario) or not scenario.exact:
        return None
    calls = [_call(scenario, each, chosen, criterion) for each in (sweep, None)]
    if is_ready(calls[0]):
        return None
    mention(*calls)
    both = evaluated(
        _call(scenario, replace(sweep, values=(*sweep.values, sweep.current)), chosen, criterion)
    )
    along, marked = (
        [replace(each, **{name: values[part] for name, values in vars(each).items()}) for each in both]
        for part in (slice(-1), slice(-1, None))
    )
    return dict(zip(chosen, keep(calls[0], along), strict=True)), dict(zip(chosen, marked, strict=True))


def _as_curves(sweep: Sweep, results: Results) -> Curves:
    """Where a solver did not converge, a curve has a gap."""
    x = list(sweep.values)
    return {
        role: Curve(
            x,
            {name: np.where(each.converged, getattr(each, name), np.nan).tolist() for name in Point._fields},
        )
        for role, each in results.items()
    }


def _trade_offs(scenario: Scenario) -> Curves:
    """Each detector's E₁ against its E₀, to well past the marks. Further out, E₁ is all but 0."""
    simple = solving.scores(scenario.problem, Simple())
    e0 = (max(4 * simple.optimal, 1.25 * simple.e0) * _SHARES).tolist()
    best, curves = np.array(ask(lazy(scenario.nominal).trade_off(Optimal(), e0=e0)).e1), {}
    for role, detector in solving.detectors(scenario).items():
        e1 = np.array(ask(lazy(scenario.problem).trade_off(detector, e0=e0)).e1)
        share = np.divide(e1, best, out=np.full_like(best, np.nan), where=best > 1e-6 * best[0])
        curves[role] = Curve(e0, {"exponent": e1.tolist(), "optimal": best.tolist(), "are": share.tolist()})
    return curves


def curves(
    scenario: Scenario,
    sweep: Sweep,
    roles: Iterable[str],
    criterion: Criterion = solving.EQUAL_ERRORS,
    early: bool = False,
) -> Curves:
    if sweep is TRADE_OFF:
        return _trade_offs(scenario)
    chosen = {role: scenario.detector(role) for role in roles}
    return _as_curves(sweep, _along(scenario, sweep, chosen, criterion, early))


def _own(
    scenario: Scenario, sweep: Sweep, criterion: Criterion, early: bool
) -> tuple[Curves, compare.Points, list[complex], list[Along]]:
    """The scenario's curves so far, its marks, the lead detector's coefficients, and all that was solved."""
    chosen = _detectors(scenario, criterion)
    # Where curves are costly, the simple detector's best threshold has only its mark.
    drawn = solving.detectors(scenario) if _is_costly(scenario) else chosen
    along, marked = _at_once(scenario, sweep, chosen, criterion) or ({}, {})
    along, at = along or ({} if sweep is TRADE_OFF else _along(scenario, sweep, drawn, criterion, early)), 0
    if len(along) == len(chosen) and sweep.current in sweep.values:
        marked, at = along, sweep.values.index(sweep.current)
    marked = marked or dict(zip(chosen, ask(_call(scenario, None, chosen, criterion)), strict=True))
    points = {
        role: Point(*(float(getattr(marked[role], name)[at]) for name in Point._fields)) for role in marked
    }
    found = _trade_offs(scenario) if sweep is TRADE_OFF else _as_curves(sweep, along)
    own = {role: curve.through(sweep.current, points[role]) for role, curve in found.items()}
    lead = marked[scenario.lead]
    assert isinstance(lead, BandedDesign)
    return own, points, lead.coefficients[at].tolist(), [*along.values(), *marked.values()]


def _headline(plotted: compare.Plotted, criterion: Criterion, results: Sequence[Along]) -> list[object]:
    scenario = plotted.scenario
    if scenario.exact:
        return [compare.sentence(plotted), *solving.shortfalls(*results)]
    failing = {role: scenario.detector(role) for role, each in plotted.points.items() if not each.exponent}
    causes = solving.failures(scenario.problem, failing, criterion)
    return [*compare.ranking(plotted, causes), *solving.notes(scenario, *results)]


def view(controls: Controls, token: object) -> Answer:
    scenario, pins, against = controls.scenario(), controls.pins(), controls["x"]
    # The exponents depend on the rule alone, and not on its prior or its rate.
    criterion = Criterion(false_alarm=None if controls["rule"] == "prior" else 1e-3)
    against = "snr" if against == "correlation" and not scenario.family.sweep else against
    sweep, early = _sweep(scenario, against), token is None
    own, points, coefficients, results = _own(scenario, sweep, criterion, early)
    levels = {
        snr_db: curves(replace(scenario, snr_db=snr_db), sweep, ["simple", "banded"], criterion, early)
        for snr_db in (compare.PAPER_SNRS if against == "correlation" and controls["paper"] else ())
    }
    # Against a or M, only a pin of the same family can be drawn.
    pinned = [
        (pin, curves(pin, _sweep(pin, against), solving.detectors(pin), criterion, early))
        if pin.family is scenario.family or against != "correlation"
        else (pin, {})
        for pin in pins
    ]
    log = controls["scale"] == "log"
    plotted = compare.Plotted(scenario, sweep, own, "energy" in points, points, levels, pinned, log)
    groups = (own, *levels.values(), *(each for _, each in pinned if each))
    return Answer(
        figures={
            "exponents": compare.exponents_figure(plotted),
            "efficiency": compare.efficiency_figure(plotted),
            "coefficients": compare.coefficients_figure(coefficients, scenario.lead),
        },
        parts={
            "compare-sentence": _headline(plotted, criterion, results),
            "compare-values": compare.values(plotted),
            "compare-coefficients": compare.coefficient_list(coefficients),
            **compare.pin_buttons(pinned),
        },
        next=None if all("banded" in each for each in groups) else "the designed detectors’ curves",
        tables=tables(scenario, 16 if sweep is TRADE_OFF else 128),
    )
