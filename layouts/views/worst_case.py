"""The words in which every view speaks of the worst case."""

import math
from collections.abc import Mapping
from typing import Literal

from dash import html
from dash.development.base_component import Component

from .. import formatting as fmt
from ..plotting import NAMES
from ..results import Fields, Scenario
from ..widgets import button, note

Walls = dict[str, float | None]
# Why a detector never reaches a target: its SNR wall, a signal that it cannot see, a misplaced threshold, or
# errors that fall too slowly.
Failure = Literal["wall", "blind", "threshold", "slow"]
Words = list[Component | str]

_FAILURES: dict[str, tuple[str, str]] = {
    "wall": ("is beyond its SNR wall", "are beyond their SNR walls"),
    "blind": ("fails at any SNR", "fail at any SNR"),
    "threshold": ("fails at its usual threshold", "fail at their usual thresholds"),
    "slow": ("needs over 10⁹ samples", "need over 10⁹ samples"),
}
OPTIMAL_CAVEAT = (
    "“Optimal” is optimal only for a known signal at a known noise level, so others can beat it here."
)


def failure(wall: float | None, snr_db: float) -> Failure:
    """Why a detector with this wall has an exponent of 0."""
    if wall is None or snr_db > wall:
        return "threshold"
    return "blind" if wall == math.inf else "wall"


def wall_text(wall: float | None) -> str:
    return "none" if wall is None else "any SNR" if wall == math.inf else fmt.decibels(wall)


def name(role: str) -> str:
    return NAMES[role].lower()


def opening(scenario: Scenario) -> str:
    return f"In the worst case for {scenario.unknowns}, "


def waiting(scenario: Scenario) -> html.P:
    """A headline for as long as each m is being tried."""
    worst = f", in the worst case for {scenario.unknowns}" if scenario.uncertain else ""
    return html.P(f"Trying each number of lags{worst}…", className="waiting")


def ranking(figures: Mapping[str, str], unit: str) -> Words:
    """Such as "the robust detector needs 9 samples, the ratio one 12 and the tuned one 30. "."""
    words: Words = []
    for at, (role, figure) in enumerate(figures.items()):
        strong = html.Strong(figure, className=role)
        if at == 0:
            words += [f"the {name(role)} detector needs ", strong, f" {unit}"]
        else:
            words += [f"{' and' if at == len(figures) - 1 else ','} the {name(role)} one ", strong]
    return [*words, ". "]


def why(reason: str) -> str:
    """A failure, as words to follow "this detector"."""
    return _FAILURES[reason][0]


def failing(reasons: Mapping[str, str]) -> str:
    """Such as "The simple and tuned detectors are beyond their SNR walls."."""
    sentences = []
    for reason, (one, several) in _FAILURES.items():
        if names := [name(role) for role in reasons if reasons[role] == reason]:
            verb = f"detectors {several}" if names[1:] else f"detector {one}"
            sentences.append(f"The {fmt.listed(names)} {verb}.")
    return " ".join(sentences)


def case_text(scenario: Scenario, case: Fields) -> str:
    """Such as "the signal with a = 0.5, in noise 0.5 dB below nominal"."""
    level = round(case["level_db"], 2)
    noise = (
        f"{abs(level):g} dB {'above' if level > 0 else 'below'} nominal" if level else "at the nominal level"
    )
    if case["signal"] is None:
        return f"noise alone {noise}" if scenario.receiver.uncertainty_db else "noise alone"
    values = [fmt.minus(f"{setting} = {round(value, 4):.4g}") for setting, value in case["signal"].items()]
    signal = f"the signal with {fmt.listed(values)}" if values else "the signal"
    return f"{signal} in noise {noise}" if scenario.receiver.uncertainty_db else signal


def clash_note(scenario: Scenario, report: Fields) -> html.P:
    """Which cases no banded detector can tell apart. The first is noise alone."""
    idle, *active = (case_text(scenario, case) for case in report["cases"])
    signals = f"a mix of {fmt.listed(active)}" if active[1:] else active[0]
    words = (
        f"No banded detector with m = {scenario.m} can tell {signals} from {idle}. Narrow a range, or "
        "raise the SNR or m."
    )
    return note(words, "warning")


def nominal_notes(scenario: Scenario) -> list[html.P]:
    """A warning for each range that leaves out the value that the detectors are built for."""
    notes = []
    for span in scenario.ranges:
        nominal = (scenario.receiver.centre or 0.0) if span.name == "centre" else scenario.parameters[0]
        if (nearest := min(max(nominal, span.low), span.high)) != nominal:
            words = (
                f"All but the robust detector are built for {span.name} = {fmt.plain(nominal)}, "
                "which is outside its range. "
            )
            move = button(f"Build them for {fmt.plain(nearest)}", to={span.name: nearest})
            notes.append(note([words, move], "warning"))
    return notes
