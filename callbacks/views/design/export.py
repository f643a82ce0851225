"""Exporting a design, and loading one. The library writes and reads the files."""

import io
import json
from dataclasses import replace

import numpy as np

from detection_core import Banded, ChangeDetector, Design, InputError, Problem, SequentialTest, load_design
from layouts.calls import lazy, named
from layouts.controls.number_lists import list_text
from layouts.controls.settings import DEFAULTS, RECEIVER, SETTINGS
from layouts.formatting import shown
from layouts.results import Scenario
from layouts.views.design import export as tab
from layouts.views.design.detector import why_zero
from layouts.views.design.saved_settings import IN_PYTHON, Saved, Settings, problem_settings, settings_for

from ...dispatch.controls import BadInput, Controls
from ...dispatch.lanes import Answer
from .. import solving, stopping
from ..asking import ask, mention, run
from .detector import chosen_detector

# The name of an exported file, by how its test ends.
_FILE_NAMES = {"": "banded_detector", "sure": "sequential_test", "onset": "change_detector"}
_LOADED = "The design is loaded."


def _problem(controls: Controls, scenario: Scenario) -> Problem:
    """The problem in the units of the user's samples."""
    noise = replace(scenario.receiver.noise, variance=controls["variance"])
    return replace(scenario.problem, noise=noise)


def _design(controls: Controls) -> Design:
    """The call that makes the design."""
    scenario, criterion, n = controls.scenario(), controls.criterion(), controls["n"]
    problem, chosen = lazy(_problem(controls, scenario)), chosen_detector(controls, scenario)
    return problem.design(chosen.recipe, n, bits=chosen.bits, error=controls["error"], **criterion.arguments)


def view(controls: Controls, _: object) -> Answer:
    scenario, criterion, error = controls.scenario(), controls.criterion(), controls["error"]
    made = replace(run(call := _design(controls)), settings=controls.saved())
    own, design = made.realisation, named("design", call)
    mention(design.realisation.taps, design.realisation.coefficients, design.realisation.threshold)
    chosen = chosen_detector(controls, scenario)
    scores = solving.as_built(scenario.problem, chosen.detector, criterion)
    errors = ask(solving.performance(scenario.problem, chosen.detector, criterion).at(own.n))
    needed = None if made.meets_target else solving.count(scenario.problem, chosen.detector, error, criterion)
    notes = solving.fit_notes(scenario, chosen.detector, error, criterion) + solving.notes(scenario, scores)
    if chosen.bits or chosen.role == "yours":
        notes += why_zero("These coefficients", scores)
    mention(design.ripple_tolerated_db)
    return Answer(
        parts={
            "export-verdict": tab.verdict(scenario, made, criterion.goal(error), needed, controls["flat"]),
            "export-summary": [*tab.export_summary(scenario, made, errors, scores.are), *notes],
            "export-code": tab.code_block(made.text("py")),
        },
    )


def _made(controls: Controls, ending: str) -> Saved:
    """The detector that ends its test in this way, with the settings that make it."""
    problem = _problem(controls, controls.scenario())
    call = stopping.chosen_test(controls, problem, ending) if ending else _design(controls)
    return replace(run(call), settings=controls.saved())


def export(controls: Controls, payload: str) -> Answer:
    """`payload` is a file's kind. For a test that stops by itself, its ending and a dot come first."""
    ending, _, kind = payload.rpartition(".")
    if ending not in _FILE_NAMES:
        raise BadInput("There is no such detector to export.")
    return Answer(
        download={"name": f"{_FILE_NAMES[ending]}.{kind}", "text": _made(controls, ending).text(kind)}
    )


def _differ(given: np.ndarray | None, ours: np.ndarray | None) -> bool:
    assert given is not None and ours is not None
    return given.shape != ours.shape or bool(np.abs(given - ours).max() > 1e-4 * np.abs(ours).max())


def _reconciled(saved: Design, fresh: Design, patch: Settings, version: int) -> Answer:
    """A design's settings, once its numbers are checked against those that they give."""
    given, ours, notes = saved.realisation, fresh.realisation, [_LOADED]
    if given.iq != ours.iq or _differ(given.taps, ours.taps):
        raise InputError("its receiver is not the one that its settings give.")
    if abs(given.threshold - ours.threshold) > 1e-3 * abs(ours.threshold) + 2 * ours.threshold_error:
        conflict = f"its threshold is {given.threshold:g}, but its settings give {ours.threshold:g}."
        if isinstance(saved.detector, Banded) and saved.detector.threshold_per_sample is not None:
            raise InputError(f"it has a threshold of its own, for which the page has no control. {IN_PYTHON}")
        if version > 3 or not saved.noise.shape:
            raise InputError(conflict)
        notes.append(f"Thresholds now allow for the colour that the noise’s filter leaves, so {conflict}")
    if given.coefficients is not None and _differ(given.coefficients, ours.coefficients):
        # Edited coefficients keep the paper's threshold, which the other detectors do not have.
        if patch["use"] not in ("tuned", "rounded", "typed"):
            raise InputError("its coefficients are not those of the detector that its settings give.")
        patch |= {"use": "typed", "typed": list_text(Banded(given.coefficients.tolist()).coefficients)}
        notes.append("Its coefficients are not those that its settings give, so they are kept as “Yours”.")
    return Answer(patch=patch, notes=notes)


def _restored(text: str) -> Answer:
    saved = load_design(io.StringIO(text))
    ending = {SequentialTest: "sure", ChangeDetector: "onset"}.get(type(saved), "")
    fresh = _made(Controls(dict(saved.settings or settings_for(saved))), ending)
    patch, ours = dict(fresh.settings or {}), problem_settings(fresh)
    if isinstance(saved, Design) and saved.error is None:  # It leaves the page's target as it is.
        del patch["error"]
    if saved.settings and (missing := [name for name in patch if name not in saved.settings]):
        raise InputError(f"its settings lack {SETTINGS[missing[0]].label} ({missing[0]}).")
    for name, value in problem_settings(saved).items():
        if value != ours.get(name):
            raise InputError(f"its {name} is {shown(value)}, but its settings give {shown(ours.get(name))}.")
    if isinstance(saved, Design) and isinstance(fresh, Design):
        return _reconciled(saved, fresh, patch, json.loads(text.lstrip("\ufeff"))["version"])
    return Answer(patch=patch | {"view": "samples", "ending": ending}, notes=[_LOADED])


def load(controls: Controls, text: str) -> Answer:
    try:
        answer = _restored(text)
    except InputError as error:
        cause = str(error).removeprefix("The design cannot be loaded: ")
        raise BadInput(f"This design was not loaded, and nothing has changed: {cause}") from None
    # A design leaves out the receiver's settings where they are the paper's, and may be for another receiver.
    stale = [name for name in (*RECEIVER, "flat") if name != "noise_model" and not controls.is_default(name)]
    return replace(answer, patch={name: DEFAULTS[name] for name in stale} | answer.patch)
