"""Exporting a design, and loading one. The library writes and reads the files."""

import io
import math
from dataclasses import replace

import numpy as np

from detection_core import Banded, Design, Detector, Noise, Problem, load_design
from layouts.controls.complex_lists import list_text
from layouts.controls.settings import DEFAULTS, RECEIVER, SETTINGS
from layouts.results import Receiver
from layouts.snippets import snippet, wrapped
from layouts.views.design import export as tab
from layouts.views.design.coefficients import why_zero
from layouts.views.design.saved_settings import settings_for

from ...dispatch.controls import BadInput, Controls
from ...dispatch.lanes import Answer
from .. import exponents
from ..samples import errors_at
from .coefficients import chosen_detector


def _design(controls: Controls) -> Design:
    scenario, criterion, n = controls.scenario(), controls.criterion(), controls["n"]
    noise = replace(scenario.receiver.noise or Noise(), variance=controls["variance"])
    detector: Detector = exponents.detectors(scenario)["banded"]
    if controls["use"] == "ratio":
        detector = exponents.ratio(scenario)
    elif controls["use"] == "typed":
        detector = chosen_detector(controls, scenario)
    bits = controls["bits"] if controls["use"] == "rounded" else None
    made = Problem(scenario.signal, scenario.snr_db, noise).design(
        detector, n, bits=bits, **criterion.arguments
    )
    return replace(made, settings=controls.saved())


def view(controls: Controls, _: object) -> Answer:
    made, scenario, criterion = _design(controls), controls.scenario(), controls.criterion()
    detector, n = chosen_detector(controls, scenario), made.realisation.n
    scores, errors = exponents.at(scenario, detector), errors_at(scenario.problem, detector, n, criterion)
    scaled = scenario.receiver == Receiver() and not scenario.signal.iq and made.realisation.threshold != 0
    code = f"""
{wrapped(f"true_noise = {made.noise.python()}")}
{wrapped(f"detector = {made.detector.python()}")}
design = Problem(signal, snr_db, true_noise).design(detector, {n}, {criterion.python}, bits={made.bits})
own = design.realisation
print("taps", own.taps.tolist(), "coefficients", own.coefficients.tolist(), "threshold", own.threshold)
print("for raw samples in white noise", (own.coefficients / true_noise.variance).tolist(), "ARE", design.are)

{wrapped(f"used = {detector.python()}")}
p = error_probabilities(signal, snr_db, used, {n}, {criterion.python}, noise=true_noise)
print("false alarm", p.false_alarm, "miss", p.miss)
y = np.zeros(own.n + own.taps.size - 1{", complex" if scenario.signal.iq else ""})  # Your samples go here.
print(own.decide(y))
# design.save("banded_detector.json") writes it, and load_design reads it back.
"""
    notes = why_zero("These coefficients", scores) + exponents.cautions(scores, exponents.tuned(scenario))
    return Answer(
        parts={
            "export-summary": tab.export_summary(made, errors, scaled) + notes,
            "export-code": tab.code_block(made.text("py")),
        },
        python=snippet(code, scenario),
    )


def export(controls: Controls, kind: str) -> Answer:
    return Answer(download={"name": f"banded_detector.{kind}", "text": _design(controls).text(kind)})


def _differ(given: np.ndarray | None, ours: np.ndarray | None) -> bool:
    assert given is not None and ours is not None
    return given.shape != ours.shape or bool(np.abs(given - ours).max() > 1e-4 * np.abs(ours).max())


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
            raise ValueError(f"its {name} is {mine:g}, but its settings give {right:g}.")
    if given.iq != ours.iq or _differ(given.taps, ours.taps):
        raise ValueError("its receiver is not the one that its settings give.")


def _restored(saved: Design) -> Answer:
    settings = dict(saved.settings or settings_for(saved))
    controls = Controls(settings)
    fresh, patch = _design(controls), controls.saved()
    if saved.settings and (missing := [name for name in patch if name not in settings]):
        raise ValueError(f"its settings lack {SETTINGS[missing[0]].label} ({missing[0]}).")
    _check_agreement(saved, fresh)
    notes, given = ["The design is loaded."], saved.realisation.coefficients
    if given is not None and _differ(given, fresh.realisation.coefficients):
        if patch["use"] == "ratio":
            raise ValueError("its coefficients are not those of the ratio detector that its settings give.")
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
    stale = [name for name in RECEIVER if name != "noise_model" and not controls.is_default(name)]
    return replace(answer, patch={name: DEFAULTS[name] for name in stale} | answer.patch)
