"""Exporting a design, and loading one. The library writes and reads the files."""

import io
import math
from dataclasses import replace

import numpy as np

from detection_core import AnyOf, Banded, Design, Detector, InputError, Noise, Problem, load_design
from layouts.controls.complex_lists import list_text
from layouts.controls.settings import DEFAULTS, RECEIVER, SETTINGS, whole_range
from layouts.results import Criterion, Scenario
from layouts.snippets import snippet, wrapped
from layouts.views.design import export as tab
from layouts.views.design.coefficients import why_zero
from layouts.views.design.saved_settings import settings_for

from ...dispatch.controls import BadInput, Controls
from ...dispatch.lanes import Answer
from .. import exponents, worst_case
from ..samples import count, errors_at
from .coefficients import chosen_detector
from .target import survey


def _design(controls: Controls) -> Design:
    scenario, criterion, n = controls.scenario(), controls.criterion(), controls["n"]
    noise = replace(scenario.receiver.noise or Noise(), variance=controls["variance"])
    chosen = chosen_detector(controls, scenario)
    made = Problem(scenario.signals, scenario.snr_db, noise).design(
        chosen.recipe, n, bits=chosen.bits, error=controls["error"], **criterion.arguments
    )
    return replace(made, settings=controls.saved())


def _adopting(controls: Controls, token: object) -> Answer:
    """Steps towards the recommended design, and then the settings for it.

    Unless it is asked for wholly, what the user has set stays: a detector or an n, or else an m.
    """
    wholly = controls["adopt"] == "all"
    if not wholly and (controls["use"], controls["n"]) != (DEFAULTS["use"], DEFAULTS["n"]):
        return Answer(patch={"adopt": "no"})
    scenario = controls.scenario()
    lags = whole_range("m") if wholly or scenario.m == DEFAULTS["m"] else [scenario.m]
    found = survey(scenario, controls["error"], controls.criterion(), lags, token)
    if found.next is None:
        return Answer(patch=dict(found.best.settings) if found.best else {"adopt": "no"})
    parts = {"export-verdict": tab.searching(found.progress), "export-summary": None, "export-code": None}
    return Answer(parts=parts, next=found.next)


def _python(scenario: Scenario, made: Design, detector: Detector, criterion: Criterion) -> str:
    n, kind = made.realisation.n, ", complex" if scenario.signal.iq else ""
    code = f"""
{wrapped(f"true_noise = {made.noise.python()}")}
{wrapped(f"detector = {made.detector.python()}")}
there = Problem(signal, snr_db, true_noise)
design = there.design(detector, {n}, {criterion.python}, bits={made.bits}, error={made.error!r})
own = design.realisation
print("taps", own.taps.tolist(), "coefficients", own.coefficients.tolist(), "threshold", own.threshold)
print("for raw samples in white noise", (own.coefficients / true_noise.variance).tolist())
print("meets the target", design.meets_target)

{wrapped(f"used = {detector.python()}")}
p = error_probabilities(signal, snr_db, used, {n}, {criterion.python}, noise=true_noise)
are = error_exponents(signal, snr_db, used, noise=true_noise, worst_case=True).are
print("false alarm", p.false_alarm, "miss", p.miss, "ARE", are)
y = np.zeros(own.n + own.taps.size - 1{kind})  # Your samples go here.
print(own.decide(y))
# design.save("banded_detector.json") writes it, and load_design reads it back.
"""
    return snippet(code, scenario)


def view(controls: Controls, token: object) -> Answer:
    if controls["adopt"] != "no":
        return _adopting(controls, token)
    made, scenario, criterion = _design(controls), controls.scenario(), controls.criterion()
    error, chosen = controls["error"], chosen_detector(controls, scenario)
    scores = exponents.at(scenario, chosen.detector)
    errors = errors_at(scenario.problem, chosen.detector, made.realisation.n, criterion)
    needed = None if made.meets_target else count(scenario.problem, chosen.detector, error, criterion)
    reason = (
        worst_case.shortfall(scenario, chosen.detector, criterion) if needed and not needed["value"] else None
    )
    scaled = not (scenario.uncertain or scenario.signal.iq or scenario.receiver.noise) and chosen.role in (
        "banded",
        "yours",
    )
    notes = exponents.cautions(scores)
    if chosen.detector != chosen.recipe or chosen.role == "yours":
        notes += why_zero("These coefficients", scores, scenario.uncertain)
    notes += worst_case.notes(scenario) + tab.stronger_notes(made)
    return Answer(
        parts={
            "export-verdict": tab.verdict(scenario, made, criterion.goal(error), needed, reason),
            "export-summary": tab.export_summary(made, errors, scores["are"], scenario.uncertain, scaled)
            + notes,
            "export-code": tab.code_block(made.text("py")),
        },
        python=_python(scenario, made, chosen.detector, criterion),
    )


def export(controls: Controls, kind: str) -> Answer:
    return Answer(download={"name": f"banded_detector.{kind}", "text": _design(controls).text(kind)})


def _differ(given: np.ndarray | None, ours: np.ndarray | None) -> bool:
    assert given is not None and ours is not None
    return given.shape != ours.shape or bool(np.abs(given - ours).max() > 1e-4 * np.abs(ours).max())


def _ranges(design: Design) -> dict[str, tuple[float, float]]:
    return design.signal.ranges if isinstance(design.signal, AnyOf) else {}


def _check_agreement(saved: Design, fresh: Design) -> None:
    given, ours = saved.realisation, fresh.realisation
    slack = 1e-3 * abs(ours.threshold) + 2 * ours.threshold_error
    for name, mine, right, allowed in (
        ("snr_db", saved.snr_db, fresh.snr_db, 0),
        ("noise_variance", saved.noise.variance, fresh.noise.variance, 0),
        ("uncertainty", saved.noise.uncertainty_db, fresh.noise.uncertainty_db, 0),
        ("n", given.n, ours.n, 0),
        ("threshold", given.threshold, ours.threshold, slack),
    ):
        if not math.isclose(mine, right, rel_tol=0, abs_tol=allowed):
            raise InputError(f"its {name} is {mine:g}, but its settings give {right:g}.")
    if saved.error is not None and saved.error != fresh.error:
        raise InputError(f"its target is {saved.error:g}, but its settings give {fresh.error:g}.")
    if _ranges(saved) != _ranges(fresh):
        raise InputError("its ranges are not those that its settings give.")
    if given.iq != ours.iq or _differ(given.taps, ours.taps):
        raise InputError("its receiver is not the one that its settings give.")


def _restored(saved: Design) -> Answer:
    settings = dict(saved.settings or settings_for(saved))
    controls = Controls(settings)
    fresh, patch = _design(controls), controls.saved()
    if "error" not in settings:  # Older designs have no target, and leave the page's as it is.
        del patch["error"]
    if saved.settings and (missing := [name for name in patch if name not in settings]):
        raise InputError(f"its settings lack {SETTINGS[missing[0]].label} ({missing[0]}).")
    _check_agreement(saved, fresh)
    notes, given = ["The design is loaded."], saved.realisation.coefficients
    if given is not None and _differ(given, fresh.realisation.coefficients):
        # Typed coefficients take the paper's threshold, which these detectors do not have.
        if patch["use"] not in ("tuned", "rounded", "typed"):
            kind = "ratio" if patch["use"] == "ratio" else "robust"
            raise InputError(f"its coefficients are not those of the {kind} detector that its settings give.")
        patch |= {"use": "typed", "typed": list_text(Banded(given.tolist()).coefficients)}
        notes.append("Its coefficients are not those that its settings give, so they are kept as “Yours”.")
    return Answer(patch=patch, notes=notes)


def load(controls: Controls, text: str) -> Answer:
    try:
        answer = _restored(load_design(io.StringIO(text)))
    except ValueError as error:
        cause = str(error).removeprefix("The design cannot be loaded: ")
        raise BadInput(f"This design was not loaded, and nothing has changed: {cause}") from None
    # A design leaves out the receiver's settings where they are the paper's.
    stale = [name for name in (*RECEIVER, "adopt") if name != "noise_model" and not controls.is_default(name)]
    return replace(answer, patch={name: DEFAULTS[name] for name in stale} | answer.patch)
