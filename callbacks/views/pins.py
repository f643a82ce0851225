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


def _columns(controls: Controls) -> dict[str, pins.Column]:
    controls.scenario()
    now = dict(controls.used)
    controls.pins()
    error, criterion, columns = controls["error"], controls.criterion(), {}
    for name, settings in (("Now", now), *zip(PIN_NAMES, controls["pins"], strict=False)):
        scenario = (own := Controls(settings)).scenario()
        problem, detectors = scenario.problem, solving.detectors(scenario)
        scores = {role: solving.scores(problem, each, criterion) for role, each in detectors.items()}
        counts = solving.counts(problem, detectors, error, criterion)
        columns[name] = pins.Column(scenario, own.used, scores, counts)
    return columns


def view(controls: Controls, _: object) -> Answer:
    columns = _columns(controls)
    notes = solving.shortfalls(*(each for column in columns.values() for each in column.scores.values()))
    tables = pins.tables(columns, controls["error"], controls.criterion())
    return Answer(parts={"pins-table": [*tables, *notes]})


def download(controls: Controls, _: str) -> Answer:
    text = pins.csv_text(_columns(controls), controls["error"], controls.criterion())
    return Answer(download={"name": "pinned_scenarios.csv", "text": text})
