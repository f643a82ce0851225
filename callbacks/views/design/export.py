"""Exporting a design, and loading one. The library writes and reads the files."""

import io
import json
from dataclasses import replace

import numpy as np

from detection_core import (
    AnyOf,
    Banded,
    ChangeDetector,
    Design,
    InputError,
    Noise,
    Problem,
    SequentialTest,
    load_design,
)
from layouts.calls import lazy, named
from layouts.controls.complex_lists import list_text
from layouts.controls.settings import DEFAULTS, RECEIVER, SETTINGS
from layouts.results import Scenario
from layouts.views.design import export as tab
from layouts.views.design.coefficients import why_zero
from layouts.views.design.saved_settings import settings_for

from ...dispatch.controls import BadInput, Controls
from ...dispatch.lanes import Answer
from .. import solving, stopping
from ..asking import ask, mention, run, scripted
from . import target
from .coefficients import chosen_detector


def _problem(controls: Controls, scenario: Scenario) -> Problem:
    """The problem in the units of the user's samples."""
    noise = replace(scenario.receiver.noise or Noise(), variance=controls["variance"])
    return replace(scenario.problem, noise=noise)


def _design(controls: Controls) -> Design:
    """The call that makes the design."""
    scenario, criterion, n = controls.scenario(), controls.criterion(), controls["n"]
    problem, chosen = lazy(_problem(controls, scenario)), chosen_detector(controls, scenario)
    return problem.design(chosen.recipe, n, bits=chosen.bits, error=controls["error"], **criterion.arguments)


@scripted
def view(controls: Controls, token: object) -> Answer:
    """A design that misses its target is followed by steps towards the recommended one."""
    scenario, criterion, error = controls.scenario(), controls.criterion(), controls["error"]
    if token is not None:
        found = target.plan(scenario.problem, error, criterion, token or None)
        advice = tab.recommendation(found)
        return Answer(parts={"export-advice": advice}, next=found.progress if found.remaining else None)
    made = replace(run(call := _design(controls)), settings=controls.saved())
    own, design = made.realisation, named("design", call)
    mention(design.realisation.taps, design.realisation.coefficients, design.realisation.threshold)
    chosen = chosen_detector(controls, scenario)
    scores = solving.as_built(scenario.problem, chosen.detector, criterion)
    errors = ask(solving.performance(scenario.problem, chosen.detector, criterion).at(own.n))
    needed = None if made.meets_target else solving.count(scenario.problem, chosen.detector, error, criterion)
    notes = solving.notes(scenario, scores)
    if chosen.bits or chosen.role == "yours":
        notes += why_zero("These coefficients", scores)
    mention(design.ripple_tolerated_db)
    return Answer(
        parts={
            "export-verdict": tab.verdict(scenario, made, criterion.goal(error), needed, controls["flat"]),
            "export-advice": None,
            "export-summary": [*tab.export_summary(scenario, made, errors, scores.are), *notes],
            "export-code": tab.code_block(made.text("py")),
        },
        next=None if made.meets_target else [],
    )


def _made(controls: Controls, ending: str) -> Design | SequentialTest | ChangeDetector:
    """The detector that ends its test in this way, with the settings that make it."""
    if ending == "fixed":
        return replace(run(_design(controls)), settings=controls.saved())
    made = run(stopping.chosen_test(controls, _problem(controls, controls.scenario()), ending))
    return replace(made, settings=controls.saved())


def export(controls: Controls, payload: str) -> Answer:
    """`payload` is a file's kind. For a test that stops by itself, its ending and a dot come first."""
    ending, _, kind = payload.rpartition(".")
    if ending not in tab.FILE_NAMES:
        raise BadInput("There is no such detector to export.")
    text = _made(controls, ending or "fixed").text(kind)
    return Answer(download={"name": f"{tab.FILE_NAMES[ending]}.{kind}", "text": text})


def _differ(given: np.ndarray | None, ours: np.ndarray | None) -> bool:
    assert given is not None and ours is not None
    return given.shape != ours.shape or bool(np.abs(given - ours).max() > 1e-4 * np.abs(ours).max())


def _ranges(design: Design) -> dict[str, tuple[float, float]]:
    return design.signal.ranges if isinstance(design.signal, AnyOf) else {}


def _check_agreement(saved: Design, fresh: Design) -> None:
    given, ours = saved.realisation, fresh.realisation
    for name, mine, right in (
        ("snr_db", saved.snr_db, fresh.snr_db),
        ("noise_variance", saved.noise.variance, fresh.noise.variance),
        ("uncertainty", saved.noise.uncertainty_db, fresh.noise.uncertainty_db),
        ("ripple", saved.noise.ripple_db, fresh.noise.ripple_db),
        ("n", given.n, ours.n),
    ):
        if mine != right:
            raise InputError(f"its {name} is {mine:g}, but its settings give {right:g}.")
    if saved.error is not None and saved.error != fresh.error:
        raise InputError(f"its target is {saved.error:g}, but its settings give {fresh.error:g}.")
    if _ranges(saved) != _ranges(fresh):
        raise InputError("its ranges are not those that its settings give.")
    if given.iq != ours.iq or _differ(given.taps, ours.taps):
        raise InputError("its receiver is not the one that its settings give.")


def _restored(saved: Design, version: int) -> Answer:
    settings = dict(saved.settings or settings_for(saved))
    controls = Controls(settings)
    fresh, patch = run(_design(controls)), controls.saved()
    if "error" not in settings:  # Older designs have no target, and leave the page's as it is.
        del patch["error"]
    if saved.settings and (missing := [name for name in patch if name not in settings]):
        raise InputError(f"its settings lack {SETTINGS[missing[0]].label} ({missing[0]}).")
    _check_agreement(saved, fresh)
    notes, given = ["The design is loaded."], saved.realisation.coefficients
    theirs, ours = saved.realisation.threshold, fresh.realisation
    if abs(theirs - ours.threshold) > 1e-3 * abs(ours.threshold) + 2 * ours.threshold_error:
        conflict = f"its threshold is {theirs:g}, but its settings give {ours.threshold:g}."
        if version > 3 or not saved.noise.shape:
            raise InputError(conflict)
        notes.append(f"Thresholds now allow for the colour that the noise’s filter leaves, so {conflict}")
    if given is not None and _differ(given, fresh.realisation.coefficients):
        # Edited coefficients keep the paper's threshold, which the other detectors do not have.
        if patch["use"] not in ("tuned", "rounded", "typed"):
            raise InputError("its coefficients are not those of the detector that its settings give.")
        patch |= {"use": "typed", "typed": list_text(Banded(given.tolist()).coefficients)}
        notes.append("Its coefficients are not those that its settings give, so they are kept as “Yours”.")
    return Answer(patch=patch, notes=notes)


def _restored_test(saved: SequentialTest | ChangeDetector) -> Answer:
    ending = "sure" if isinstance(saved, SequentialTest) else "onset"
    fresh = _made(Controls(dict(saved.settings or settings_for(saved))), ending)
    if settings_for(saved) != settings_for(fresh):
        raise InputError("it is not the detector that its settings give.")
    patch = {**(fresh.settings or {}), "view": "samples", "ending": ending}
    return Answer(patch=patch, notes=["The design is loaded."])


def load(controls: Controls, text: str) -> Answer:
    try:
        saved = load_design(io.StringIO(text))
        version = json.loads(text.lstrip("\ufeff"))["version"]
        answer = _restored(saved, version) if isinstance(saved, Design) else _restored_test(saved)
    except InputError as error:
        cause = str(error).removeprefix("The design cannot be loaded: ")
        raise BadInput(f"This design was not loaded, and nothing has changed: {cause}") from None
    # A design leaves out the receiver's settings where they are the paper's.
    stale = [name for name in RECEIVER if name != "noise_model" and not controls.is_default(name)]
    return replace(answer, patch={name: DEFAULTS[name] for name in stale} | answer.patch)
