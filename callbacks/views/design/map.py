"""The Design view's map, a few columns at each step. The columns so far travel in the token."""

import time

import numpy as np

from detection_core import Noise, Signal
from detection_core.studies import bandwidth_map, efficiency_map
from layouts.controls.families import steps
from layouts.controls.settings import whole_range
from layouts.plotting import LAGS_AXIS
from layouts.results import Scenario, Sweep
from layouts.snippets import family_of, snippet, values
from layouts.views.design.map import map_figure
from layouts.widgets import progress, unconverged

from ...dispatch.cache import cached
from ...dispatch.controls import SNR_TITLE, BadInput, Controls, correlation_sweep
from ...dispatch.lanes import STEP_SECONDS, Answer

_SNRS = tuple(steps(-20.0, 40.0, 2.5))
_WIDEST = whole_range("m")[-1]
# For each thing that the colour can show: the setting that it is for, and that setting's own axis.
_AXES = {
    "are": ("m", LAGS_AXIS, tuple(whole_range("m"))),
    "m": ("goal", "Target ARE (ratio)", (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999)),
}

Column = list[float | None]


@cached
def _column(shown: str, signal: Signal, given: float, nonnegative: bool, noise: Noise | None) -> Column:
    if shown == "are":
        found = efficiency_map(signal, _SNRS, int(given), nonnegative, noise=noise)
    else:
        found = np.minimum(
            bandwidth_map(signal, _SNRS, given, _WIDEST, nonnegative, noise=noise), _WIDEST + 1
        )
    return [None if np.isnan(value) else value for value in found[:, 0].tolist()]


def _columns_so_far(token: object, most: int) -> list[Column]:
    def is_column(column: object) -> bool:
        found = column if isinstance(column, list) and len(column) == len(_SNRS) else [-1]
        return all(x is None or (isinstance(x, int | float) and 0 <= x <= _WIDEST + 1) for x in found)

    if token is None:
        return []
    if not (isinstance(token, list) and len(token) <= most and all(map(is_column, token))):
        raise BadInput("The map’s progress is damaged.")
    return token


def _title(shown: str, given: float | None) -> str:
    if shown == "are":
        return "ARE of the tuned detector" + ("" if given is None else f" with m = {given}")
    return "Smallest m that reaches " + ("each ARE" if given is None else f"an ARE of {given:g}")


def _python(scenario: Scenario, shown: str, across: Sweep, given: float | None) -> str:
    signals, other = (
        ("signal", "x") if given is None else (f"[{family_of(scenario)} for value in x]", repr(given))
    )
    call = f"efficiency_map({signals}, levels, {other}"
    if shown == "m":
        call = f"bandwidth_map({signals}, levels, {other}, {_WIDEST}"
    code = f"""
{values("x", tuple(across.values))}
levels = np.linspace({_SNRS[0]}, {_SNRS[-1]}, {len(_SNRS)})
found = {call}, tuned.nonnegative, noise=noise)
"""
    if shown == "m":
        code += f"found = np.minimum(found, {_WIDEST + 1})  # This stands for no m up to {_WIDEST}.\n"
    return snippet(
        code + f'plots[{_title(shown, given)!r}] = {{"x": x, "SNR": levels, "map": found}}', scenario
    )


def view(controls: Controls, token: object) -> Answer:
    scenario = controls.signal_scenario(controls["snr"], nonnegative=controls["nonnegative"])
    shown, family, receiver = controls["map"], scenario.family, scenario.receiver
    setting, title, own = _AXES[shown]
    # The columns run over the correlation if the family has one measure of it, and else over the setting.
    given = controls[setting] if family.columns else None
    across = (
        correlation_sweep(scenario, family.columns)
        if family.columns
        else Sweep(setting, title, own, controls[setting])
    )
    columns, deadline = _columns_so_far(token, len(across.values)), time.monotonic() + STEP_SECONDS
    for x in across.values[len(columns) :]:
        signal, value = (scenario.signal, x) if given is None else (receiver.tuned_to(family.build(x)), given)
        columns.append(_column(shown, signal, value, scenario.nonnegative, receiver.nominal))
        if time.monotonic() > deadline:
            break
    finished = len(columns) == len(across.values)
    status = [] if finished else [progress("Computing the map", len(columns), len(across.values))]
    snr = Sweep("snr", SNR_TITLE, _SNRS, min(_SNRS, key=lambda level: abs(level - scenario.snr_db)))
    return Answer(
        figures={
            "map": map_figure(across, snr, columns, _title(shown, given), _WIDEST if shown == "m" else None)
        },
        parts={"map-progress": status + ([unconverged()] if any(None in each for each in columns) else [])},
        python=_python(scenario, shown, across, given),
        next=None if finished else columns,
    )
