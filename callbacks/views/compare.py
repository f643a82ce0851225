"""The Compare view."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import replace

from dash import html

from layouts.controls.families import steps
from layouts.plotting import Figure
from layouts.results import ByDetector, Fields, Scenario, Sweep, coefficients_of
from layouts.views import compare

from ..dispatch.controls import SNR_TITLE, Controls, correlation_sweep
from ..dispatch.lanes import Answer
from . import exponents, worst_case

_SNRS = tuple(steps(-20.0, 40.0, 1.0))
# Each point of a worst-case curve is a search, so those curves have fewer, mostly where the walls are.
_FEW_SNRS = (*steps(-20.0, 4.0, 1.5), 6.0, 8.0, 10.0, 13.0, 16.0, 20.0, 25.0, 30.0, 35.0, 40.0)


def _sweep(scenario: Scenario, by_correlation: bool) -> Sweep:
    family = scenario.family
    if not by_correlation:
        return Sweep("snr", SNR_TITLE, _FEW_SNRS if scenario.uncertain else _SNRS, scenario.snr_db)
    sweep = correlation_sweep(scenario, family.columns if scenario.uncertain else family.sweep)
    if scenario.parameter_range:
        return replace(sweep, title=f"Nominal {sweep.setting}, which the detectors are built for")
    return sweep


def _roles(scenario: Scenario, early: bool) -> list[str]:
    """The detectors whose curves must be solved. Where all is known, any of them gives the optimal one's.

    The simple detector needs no design, so its curve is the one to send `early`.
    """
    roles = [role for role in exponents.detectors(scenario) if role != "optimal" or scenario.uncertain]
    return [role for role in roles if role == "simple" or not early]


def curves(scenario: Scenario, sweep: Sweep, roles: Iterable[str]) -> ByDetector:
    """The curves of these detectors, and where all is known of the optimal one."""
    return exponents.with_optimal(
        scenario,
        {role: exponents.curve(scenario, sweep, exponents.detector(scenario, role)) for role in roles},
    )


def _is_slow(scenario: Scenario, by_correlation: bool, alone: bool) -> bool:
    """Whether the designed detectors' curves are worth a step of their own."""
    # At m ≤ 1 the tuned curve is cheap, if it is the only one.
    costly = (scenario.family.costly or scenario.receiver.coloured) and (scenario.m > 1 or not alone)
    if not (costly or scenario.uncertain):
        return False
    sweep = _sweep(scenario, by_correlation)
    return not exponents.has_curve(scenario, sweep, exponents.detector(scenario, scenario.lead))


def _through(curve: Fields, x: float, point: Fields) -> Fields:
    """A curve of few points, with the marked one added so that the line passes through it."""
    if x in curve["x"]:
        return curve
    at, added = bisect_left(curve["x"], x), point | {"x": x}
    return {name: [*values[:at], added[name], *values[at:]] for name, values in curve.items()}


def _own_curves(scenario: Scenario, sweep: Sweep, early: bool) -> tuple[ByDetector, ByDetector]:
    """The scenario's curves so far, and every detector's marked point."""
    shown = exponents.detectors(scenario)
    main, point = exponents.with_marked_point(
        scenario, sweep, {role: shown[role] for role in _roles(scenario, early)}
    )
    point = {role: point.get(role) or exponents.at(scenario, shown[role]) for role in _roles(scenario, False)}
    if scenario.uncertain:
        main = {role: _through(curve, sweep.current, point[role]) for role, curve in main.items()}
    return exponents.with_optimal(scenario, main), exponents.with_optimal(scenario, point)


def _headline(scenario: Scenario, point: ByDetector) -> list[html.P]:
    if not scenario.uncertain:
        return [compare.sentence(scenario, point)]
    return compare.worst_case_sentence(
        scenario, point, worst_case.failures(scenario, point)
    ) + worst_case.notes(scenario)


def _figures(
    scenario: Scenario,
    sweep: Sweep,
    by_snr: dict[float | None, ByDetector],
    point: ByDetector,
    log: bool,
    pins: compare.Pins,
) -> dict[str, Figure]:
    if scenario.uncertain:
        left, right = compare.worst_case_figures(sweep, by_snr, scenario.m, point, log, pins)
    else:
        left = compare.exponents_figure(sweep, by_snr[None], scenario.m, point, log, pins)
        right = compare.efficiency_figure(sweep, by_snr, scenario.m, point, log, pins)
    bars = compare.coefficients_figure(coefficients_of(point[scenario.lead]), scenario.lead)
    return {"exponents": left, "efficiency": right, "coefficients": bars}


def view(controls: Controls, token: object) -> Answer:
    scenario, pins, log = controls.scenario(), controls.pins(), controls["scale"] == "log"
    by_correlation = bool(scenario.family.sweep) and controls["x"] == "correlation"
    sweep = _sweep(scenario, by_correlation)
    levels = compare.PAPER_SNRS if by_correlation and controls["paper"] else ()
    others = [replace(scenario, snr_db=snr_db) for snr_db in levels]
    # Against a or M, only a pin of the same family can be drawn.
    fitting = [pin for pin in pins if pin.family is scenario.family or not by_correlation]
    wanted = [scenario, *fitting] if scenario.uncertain else [scenario, *others, *fitting]
    early = token is None and any(_is_slow(each, by_correlation, len(wanted) == 1) for each in wanted)

    main, point = _own_curves(scenario, sweep, early)
    by_snr: dict[float | None, ByDetector] = {None: main}
    for each in others:
        by_snr[each.snr_db] = curves(each, sweep, ["simple"] if early else ["simple", "banded"])
    pinned = [
        curves(pin, _sweep(pin, by_correlation), _roles(pin, early)) if pin in fitting else None
        for pin in pins
    ]
    results = [each for group in (point, *by_snr.values(), *filter(None, pinned)) for each in group.values()]
    return Answer(
        figures=_figures(scenario, sweep, by_snr, point, log, pinned),
        parts={
            "compare-sentence": _headline(scenario, point) + exponents.cautions(*results),
            "compare-values": compare.values(point, scenario.m),
            "compare-coefficients": compare.coefficient_list(coefficients_of(point[scenario.lead])),
            "compare-pins": compare.pin_bar(pins, pinned),
        },
        python=compare.python(scenario, sweep, by_snr, list(zip(pins, pinned, strict=True))),
        next="the designed detectors’ curves" if early else None,
    )
