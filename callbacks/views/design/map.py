"""The Design view's map, a few columns at each step."""

import numpy as np
from dash.development.base_component import Component

from detection_core import AnyOf, Noise, Signal
from detection_core.studies import bandwidth_map, efficiency_map
from layouts.controls.families import steps
from layouts.controls.settings import whole_range
from layouts.plotting import LAGS_AXIS
from layouts.results import Scenario, Sweep
from layouts.snippets import family_of, snippet, values
from layouts.views.design.map import map_figure
from layouts.widgets import note, progress, unconverged

from ...dispatch.cache import cached
from ...dispatch.controls import SNR_TITLE, Controls, correlation_sweep
from ...dispatch.lanes import Answer
from ..steps import Row, advance

# Each cell of a worst-case map is a search, so that map has fewer rows.
_SNRS, _FEW_SNRS = tuple(steps(-20.0, 40.0, 2.5)), tuple(steps(-20.0, 40.0, 5.0))
_WIDEST = whole_range("m")[-1]
# For each thing that the colour can show: the setting that it is for, and that setting's own axis.
_AXES = {
    "are": ("m", LAGS_AXIS, tuple(whole_range("m"))),
    "m": ("goal", "Target ARE (ratio)", (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999)),
}
_WORST_CASE_GOALS = (0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9)


def _snrs(worst_case: bool) -> tuple[float, ...]:
    return _FEW_SNRS if worst_case else _SNRS


@cached
def _column(
    shown: str, signal: Signal | AnyOf, given: float, nonnegative: bool, noise: Noise | None, worst_case: bool
) -> Row:
    snrs = _snrs(worst_case)
    if shown == "are":
        found = efficiency_map(signal, snrs, int(given), nonnegative, noise=noise, worst_case=worst_case)
    else:
        found = bandwidth_map(signal, snrs, given, _WIDEST, nonnegative, noise=noise, worst_case=worst_case)
    return [None if np.isnan(value) else min(value, _WIDEST + 1) for value in found[:, 0].tolist()]


def _title(shown: str, given: float | None, worst_case: bool) -> str:
    if shown == "are":
        subject = "Worst-case ARE of the robust detector" if worst_case else "ARE of the tuned detector"
        return subject if given is None else f"{subject} with m = {given}"
    subject = "at which the robust detector" if worst_case else "that"
    return f"Smallest m {subject} reaches " + ("each ARE" if given is None else f"an ARE of {given:g}")


def _python(scenario: Scenario, shown: str, across: Sweep, given: float | None) -> str:
    signals, other = (
        ("signal", "x") if given is None else (f"[{family_of(scenario)} for value in x]", repr(given))
    )
    call = f"efficiency_map({signals}, levels, {other}"
    if shown == "m":
        call = f"bandwidth_map({signals}, levels, {other}, {_WIDEST}"
    code = f"""
{values("x", tuple(across.values))}
levels = np.linspace({_SNRS[0]}, {_SNRS[-1]}, {len(_snrs(scenario.uncertain))})
found = {call}, tuned.nonnegative, noise=noise, worst_case=True)
"""
    if shown == "m":
        code += f"found = np.minimum(found, {_WIDEST + 1})  # This stands for no m up to {_WIDEST}.\n"
    return snippet(
        code
        + f'plots[{_title(shown, given, scenario.uncertain)!r}] = {{"x": x, "SNR": levels, "map": found}}',
        scenario,
    )


def view(controls: Controls, token: object) -> Answer:
    scenario = controls.signal_scenario(controls["snr"], nonnegative=controls["nonnegative"])
    shown, worst_case, snrs = controls["map"], scenario.uncertain, _snrs(scenario.uncertain)
    setting, title, own = _AXES[shown]
    # The columns run over the correlation if the family has one measure of it, and that has no range.
    if scenario.family.columns and not scenario.parameter_range:
        given, across = controls[setting], correlation_sweep(scenario, scenario.family.columns)
    else:
        given, across = (
            None,
            Sweep(
                setting, title, _WORST_CASE_GOALS if worst_case and shown == "m" else own, controls[setting]
            ),
        )

    def column(x: float) -> Row:
        signals, value = (scenario.signals, x) if given is None else (scenario.moved_to(x).signals, given)
        return _column(shown, signals, value, scenario.nonnegative, scenario.receiver.noise, worst_case)

    columns = advance(across.values, column, token, width=len(snrs), largest=_WIDEST + 1)
    finished = len(columns) == len(across.values)
    status: list[Component] = (
        [] if finished else [progress("Computing the map", len(columns), len(across.values))]
    )
    if worst_case and finished:
        status.append(note(f"The worst case is for {scenario.unknowns}."))
    if any(None in each for each in columns):
        status.append(unconverged())
    snr = Sweep("snr", SNR_TITLE, snrs, min(snrs, key=lambda level: abs(level - scenario.snr_db)))
    widest = _WIDEST if shown == "m" else None
    return Answer(
        figures={
            "map": map_figure(across, snr, columns, _title(shown, given, worst_case), widest, worst_case)
        },
        parts={"map-progress": status},
        python=_python(scenario, shown, across, given),
        next=None if finished else columns,
    )
