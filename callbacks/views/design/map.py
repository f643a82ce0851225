"""The Design view's map, a few columns at each step."""

import numpy as np
from dash.development.base_component import Component
from numpy.typing import NDArray

from detection_core.studies import bandwidth_map, efficiency_map
from layouts.calls import lazy
from layouts.controls.families import steps
from layouts.controls.settings import whole_range
from layouts.plotting import LAGS_AXIS
from layouts.results import Sweep
from layouts.views.design.map import map_figure, map_title
from layouts.widgets import note, progress, unconverged

from ...dispatch.controls import SNR_TITLE, Controls, correlation_sweep
from ...dispatch.lanes import Answer
from ..asking import each_in_steps, scripted
from ..steps import Row

_WIDEST = whole_range("m")[-1]
# The robust detector's ARE is against an ideal that is told the truth, so it seldom comes near 1.
_GOALS = {
    "banded": (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999),
    "robust": (0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9),
}


def _cells(column: NDArray[np.float64]) -> Row:
    return [None if np.isnan(value) else min(value, _WIDEST + 1) for value in column[:, 0].tolist()]


@scripted
def view(controls: Controls, token: object) -> Answer:
    scenario = controls.signal_scenario(controls["snr"], nonnegative=controls["nonnegative"])
    by_are, criterion = controls["map"] == "are", controls.criterion().name
    snrs = steps(-20.0, 40.0, scenario.grid(2.5, 5.0))
    if by_are:
        across = Sweep("m", LAGS_AXIS, whole_range("m"), controls["m"])
    else:
        across = Sweep("goal", "Target ARE (ratio)", _GOALS[scenario.lead], controls["goal"])
    given, columns = None, [(scenario.signals, x) for x in across.values]
    # The columns run over the correlation instead, if the family has one measure of it, and that no range.
    if scenario.family.columns and not scenario.parameter_range:
        given, across = across.current, correlation_sweep(scenario, scenario.family.columns)
        columns = [(scenario.moved_to(x).signals, given) for x in across.values]
    noise, nonnegative = scenario.receiver.noise, scenario.nonnegative
    calls = [
        lazy(efficiency_map)(signal, snrs, int(x), nonnegative, noise=noise, criterion=criterion)
        if by_are
        else lazy(bandwidth_map)(signal, snrs, x, _WIDEST, nonnegative, noise=noise, criterion=criterion)
        for signal, x in columns
    ]
    found = each_in_steps(calls, _cells, token, len(snrs), largest=_WIDEST + 1)
    finished = len(found) == len(calls)
    status: list[Component] = [] if finished else [progress("Computing the map", len(found), len(calls))]
    if finished and scenario.unknowns:
        status.append(note(f"The worst case is for {scenario.unknowns}."))
    if finished and criterion == "false_alarm":
        status.append(note("As in Compare, the coefficients are redesigned for fixed false alarms."))
    if any(None in each for each in found):
        status.append(unconverged())
    snr = Sweep("snr", SNR_TITLE, snrs, min(snrs, key=lambda level: abs(level - scenario.snr_db)))
    title, widest = map_title(scenario, by_are, given), None if by_are else _WIDEST
    return Answer(
        figures={"map": map_figure(across, snr, found, title, widest, scenario.lead)},
        parts={"map-progress": status},
        next=None if finished else found,
    )
