"""Exporting a design, and loading an exported one. docs/formats.md defines the JSON."""

import json
import math
from typing import Any

import numpy as np

from detection_core import Banded, __version__
from detection_core.checks import real_tuple, shown
from detection_core.design.studies import rounded
from layouts import design, exports
from layouts.samples import criterion_arguments
from layouts.settings import SETTINGS
from layouts.snippets import snippet

from . import exponents
from .controls import BadInput, Controls
from .design import chosen_detector
from .lanes import Answer
from .samples import errors_at, threshold

FORMAT, VERSION = "detection-explorer/design", 1


def _record(controls: Controls) -> exports.Record:
    scenario, criterion, n, variance = (
        controls.scenario(),
        controls.criterion(),
        controls["n"],
        controls["variance"],
    )
    detector = chosen_detector(controls, scenario)
    scores = exponents.at_point(scenario.signal, scenario.snr_db, detector)
    value, error = threshold(scenario.signal, scenario.snr_db, detector, n, criterion, True)
    fixed_point = {}
    if controls["use"] == "rounded":
        integers, step = rounded(detector.coefficients, controls["bits"])
        fixed_point = {"integers": integers, "step": step / variance}
    return {
        "format": FORMAT,
        "version": VERSION,
        "made_with": __version__,
        "settings": dict(controls.used),
        "signal": repr(scenario.signal),
        "snr_db": scenario.snr_db,
        "noise_variance": variance,
        "n": n,
        "criterion": criterion_arguments(criterion),
        "coefficients": [b / variance for b in detector.coefficients],
        **fixed_point,
        "threshold": value,
        "threshold_error": error,
        **{name: scores[name] if math.isfinite(scores[name]) else None for name in ("e0", "e1", "are")},
    }


def view(controls: Controls, _: Any) -> Answer:
    record, scenario = _record(controls), controls.scenario()
    detector = chosen_detector(controls, scenario)
    scores = exponents.at_point(scenario.signal, scenario.snr_db, detector)
    notes = design.why_zero("These coefficients", scores) + exponents.end_effects(
        scenario, detector.coefficients, "This"
    )
    errors = errors_at(scenario.signal, scenario.snr_db, detector, record["n"], controls.criterion())
    tuned = controls["use"] == "tuned"
    source = "design_banded(signal, snr_db, tuned.m, tuned.nonnegative).detector" if tuned else repr(detector)
    code = f"""
detector = {source}
n, noise_variance = {record["n"]}, {record["noise_variance"]!r}
print("coefficients", (np.array(detector.coefficients) / noise_variance).tolist())
print("ARE", error_exponents(signal, snr_db, detector).are)

p = error_probabilities(signal, snr_db, detector, n, {record["criterion"]})
print("false alarm", p.false_alarm, "miss", p.miss)
y = np.zeros(n)  # Put your observations here.
print(detect(signal, snr_db, detector, y, noise_variance=noise_variance, {record["criterion"]}))
"""
    return Answer(
        parts={
            "export-summary": design.export_summary(record, errors)
            + notes
            + exponents.cautions(scores, exponents.tuned(scenario)),
            "export-code": design.code_block(exports.as_python(record)),
        },
        python=snippet(code, scenario),
    )


def export(controls: Controls, kind: str) -> Answer:
    if kind not in exports.WRITERS:
        raise BadInput(f"The format must be one of {', '.join(exports.WRITERS)}.")
    return Answer(
        download={"name": f"banded_detector.{kind}", "text": exports.WRITERS[kind](_record(controls))}
    )


def _parsed(text: str) -> exports.Record:
    try:
        saved = json.loads(text.lstrip("\ufeff"))
    except (ValueError, RecursionError):
        raise ValueError("it is not complete, valid JSON.") from None
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise ValueError("it is not a design from Detection Explorer.")
    if type(saved.get("version")) is not int or saved["version"] < 1:
        raise ValueError(f"its version is {shown(saved.get('version'))}, which is not a version number.")
    if saved["version"] > VERSION:
        raise ValueError(
            f"it is from a newer release (format {shown(saved['version'])}; this one "
            f"reads up to {VERSION}). Upgrade to open it."
        )
    if not isinstance(saved.get("settings"), dict):
        raise ValueError("it has no settings.")
    return saved


def _restored(saved: exports.Record) -> Answer:
    controls = Controls(saved["settings"])
    fresh = _record(controls)
    if missing := [name for name in fresh["settings"] if name not in saved["settings"]]:
        raise ValueError(f"its settings lack {SETTINGS[missing[0]].label} ({missing[0]}).")
    for name in ("snr_db", "noise_variance", "n", "threshold"):
        slack = 1e-3 * abs(fresh[name]) + 2 * fresh["threshold_error"] if name == "threshold" else 0
        if not (
            isinstance(saved.get(name), int | float)
            and fresh[name] - slack <= saved[name] <= fresh[name] + slack
        ):
            raise ValueError(
                f"its {name} is {shown(saved.get(name))}, but its settings give {fresh[name]:g}."
            )
    given, ours = (
        np.array(real_tuple("its coefficients", saved.get("coefficients"), 65)),
        np.array(fresh["coefficients"]),
    )
    patch, notes = fresh["settings"], ["The design is loaded."]
    if given.shape != ours.shape or np.abs(given - ours).max() > 1e-4 * np.abs(ours).max():
        edited = Banded([b * fresh["noise_variance"] for b in given.tolist()])
        patch |= {"use": "typed", "typed": ", ".join(map(repr, edited.coefficients))}
        notes.append("Its coefficients are not those that its settings give, so they are kept as “Yours”.")
    return Answer(patch=patch, notes=notes)


def load(_: Controls, text: str) -> Answer:
    try:
        return _restored(_parsed(text))
    except ValueError as error:
        raise BadInput(f"This design was not loaded, and nothing has changed: {error}") from None
