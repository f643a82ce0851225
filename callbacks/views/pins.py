"""Pinning scenarios, and the table that compares them."""

import json
from collections.abc import Mapping

from layouts.controls.settings import MOST_PINS, PIN_NAMES
from layouts.views import pins

from ..dispatch.controls import BadInput, Controls
from ..dispatch.lanes import Answer
from . import solving


def _with_pins(kept: list[Mapping[str, object]]) -> Answer:
    return Answer(patch={"pins": json.dumps(kept, separators=(",", ":")) if kept else ""})


def pin(controls: Controls, _: str) -> Answer:
    controls.scenario()
    settings, kept = controls.saved(), controls["pins"]
    return _with_pins(kept if settings in kept else [*kept, settings][-MOST_PINS:])


def unpin(controls: Controls, position: str) -> Answer:
    if position not in map(str, range(MOST_PINS)):
        raise BadInput(f"A pin’s position must be from 0 to {MOST_PINS - 1}.")
    return _with_pins([each for at, each in enumerate(controls["pins"]) if at != int(position)])


def _comparison(controls: Controls) -> pins.Comparison:
    controls.scenario()
    now = dict(controls.used)
    controls.pins()
    error, criterion, columns = controls["error"], controls.criterion(), {}
    for name, settings in (("Now", now), *zip(PIN_NAMES, controls["pins"], strict=False)):
        own = Controls(settings)
        scenario = own.scenario()
        results = {}
        for role, detector in solving.detectors(scenario).items():
            scores = solving.scores(scenario.problem, detector, criterion)
            needed = solving.count(scenario.problem, detector, error, criterion)
            results[role] = pins.Result(scores.exponent, scores.are, scores.converged, needed)
        columns[name] = pins.ScenarioColumn(scenario, own.used, results)
    return pins.Comparison(columns, error, criterion)


def view(controls: Controls, _: object) -> Answer:
    return Answer(parts={"pins-table": pins.tables(_comparison(controls))})


def download(controls: Controls, _: str) -> Answer:
    return Answer(download={"name": "pinned_scenarios.csv", "text": pins.csv_text(_comparison(controls))})
