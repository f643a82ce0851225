"""The Design view's map, a few columns at each step. The columns so far travel in the token."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from detection_core import Signal, Tuned
from detection_core.design.studies import smallest_bandwidths
from layouts.design_figures import map_figure
from layouts.families import steps
from layouts.results import Scenario, Sweep
from layouts.snippets import snippet
from layouts.widgets import progress, unconverged

from . import exponents
from .cache import cached
from .controls import SNR_TITLE, BadInput, Controls, correlation_sweep
from .design import whole_range
from .lanes import STEP_SECONDS, Answer

_SNRS = tuple(steps(-20.0, 40.0, 2.5))
_GOALS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999)
_WIDEST = whole_range("m")[-1]

Column = list[float | None]


def _efficiencies(signal: Signal, m: int, nonnegative: bool) -> Column:
    result = exponents.curve(signal, _SNRS, Tuned(m, nonnegative))
    return [are if sure else None for are, sure in zip(result["are"], result["converged"], strict=True)]


@cached
def _bandwidths(signal: Signal, goal: float, nonnegative: bool) -> Column:
    widths, converged = smallest_bandwidths(signal, _SNRS, goal, _WIDEST, nonnegative)
    return widths.tolist() if converged else [None] * len(_SNRS)


def _columns_so_far(token: Any, most: int) -> list[Column]:
    def is_column(column: Any) -> bool:
        values = column if isinstance(column, list) and len(column) == len(_SNRS) else [-1]
        return all(x is None or (isinstance(x, int | float) and 0 <= x <= _WIDEST + 1) for x in values)

    if token is not None and not (
        isinstance(token, list) and len(token) <= most and all(map(is_column, token))
    ):
        raise BadInput("The map’s progress is damaged.")
    return token or []


def _plan(controls: Controls, scenario: Scenario) -> tuple[Sweep, str, Callable[[Any], Column], str]:
    """The x axis, the title, what makes the column at x, and the same as arguments in Python."""
    family, signal, nonnegative = scenario.family, scenario.signal, controls["nonnegative"]
    if controls["map"] == "are" and family.columns:
        m, title = controls["m"], f"ARE of the banded detector with m = {controls['m']}"
        code = f"efficiency({type(signal).__name__}(x), {m})"
        return (
            correlation_sweep(scenario, family.columns),
            title,
            lambda x: _efficiencies(family.build(x), m, nonnegative),
            code,
        )
    if controls["map"] == "are":
        across = Sweep("m", "Bandwidth m (samples)", whole_range("m"), controls["m"])
        return (
            across,
            "ARE of the banded detector",
            lambda x: _efficiencies(signal, x, nonnegative),
            "efficiency(signal, x)",
        )
    goal = controls["goal"]
    if family.columns:
        title, code = (
            f"Smallest m that reaches an ARE of {goal:g}",
            f"smallest({type(signal).__name__}(x), {goal!r})",
        )
        return (
            correlation_sweep(scenario, family.columns),
            title,
            lambda x: _bandwidths(family.build(x), goal, nonnegative),
            code,
        )
    across = Sweep("goal", "Target ARE (ratio)", _GOALS, goal)
    return (
        across,
        "Smallest m that reaches each ARE",
        lambda x: _bandwidths(signal, x, nonnegative),
        "smallest(signal, x)",
    )


def view(controls: Controls, token: Any) -> Answer:
    scenario = controls.signal_scenario(controls["snr"], nonnegative=controls["nonnegative"])
    across, title, column, expression = _plan(controls, scenario)
    columns, deadline = _columns_so_far(token, len(across.values)), time.monotonic() + STEP_SECONDS
    for x in across.values[len(columns) :]:
        columns.append(column(x))
        if time.monotonic() > deadline:
            break
    finished = len(columns) == len(across.values)
    status = [] if finished else [progress("Computing the map", len(columns), len(across.values))]
    code = f"""
levels = np.linspace({_SNRS[0]}, {_SNRS[-1]}, {len(_SNRS)})


def efficiency(signal, m):
    return design_banded(signal, levels, m, tuned.nonnegative).are


def smallest(signal, goal):  # {_WIDEST + 1} means that no m up to {_WIDEST} is enough.
    return np.sum([efficiency(signal, m) < goal for m in range({_WIDEST + 1})], axis=0)


for x in {list(across.values)}:
    print(x, {expression}.tolist())
"""
    snr = Sweep("snr", SNR_TITLE, _SNRS, _SNRS[int(np.abs(np.array(_SNRS) - scenario.snr_db).argmin())])
    return Answer(
        figures={"map": map_figure(across, snr, columns, title, _WIDEST if controls["map"] == "m" else None)},
        parts={"map-progress": status + ([unconverged()] if any(None in each for each in columns) else [])},
        python=snippet(code, scenario),
        next=None if finished else columns,
    )
