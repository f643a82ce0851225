"""Design's Mismatch tab: detectors that are held while the signal or the noise moves."""

from collections.abc import Sequence
from dataclasses import replace

from detection_core import Detector, Noise, Optimal, Problem, Simple
from layouts.controls.families import steps
from layouts.plotting import detector_names
from layouts.results import Criterion, Fields, Scenario, Sweep
from layouts.snippets import snippet, swept, values, wrapped
from layouts.views.compare import level_note
from layouts.views.design import mismatch

from ...dispatch.cache import cached
from ...dispatch.controls import Controls, correlation_sweep
from ...dispatch.lanes import Answer
from .. import exponents, samples
from .coefficients import chosen_detector


def _mirrored(*offsets: float) -> tuple[float, ...]:
    return (*(-each for each in reversed(offsets)), 0.0, *offsets)


# A long record fails within a small change, so the points crowd around none.
_LEVELS = _mirrored(0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0, 1.25, 1.5, 2.0)
_TINTS = _mirrored(0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)


def signal_moves(controls: Controls, _: object) -> Answer:
    scenario = controls.scenario()
    signal, snr_db, noise = scenario.signal, scenario.snr_db, scenario.receiver.nominal
    banded = chosen_detector(controls, scenario)
    if scenario.family.sweep and controls["drift"] == "correlation":
        sweep = correlation_sweep(scenario, tuple(sorted({*scenario.family.sweep, scenario.parameters[0]})))
        name = sweep.setting
    else:
        levels = tuple(round(snr_db + offset, 9) if offset else snr_db for offset in steps(-15, 15, 0.25))
        sweep, name = Sweep("snr", "True SNR (dB)", levels, snr_db), "SNR"
    recipes = {"optimal": Optimal(), "simple": Simple(), "banded": banded}
    held = {
        role: exponents.curve(*exponents.along(scenario, sweep), each.frozen_at(signal, snr_db, noise), noise)
        for role, each in recipes.items()
    }
    lines, arguments = swept(sweep, scenario)
    code = f"""
{wrapped(f"banded = {banded.python()}")}
{lines}
efficiency = plots["Efficiency of held detectors"] = {{"x": x}}
for name, detector in {{"optimal": Optimal(), "simple": Simple(), "banded": banded}}.items():
    held = detector.frozen_at(signal, snr_db, noise=noise)
    r = error_exponents({arguments}, held, noise=noise)
    efficiency[name] = r.are
plots["Exponents of the held detector"] = {{"x": x, "optimal": r.optimal, "E0": r.e0, "E1": r.e1}}
"""
    sentence = mismatch.mismatch_sentence(
        scenario, name, sweep.values, held["banded"]["exponent"], sweep.current
    )
    notes = mismatch.fallback_note(scenario, controls["drift"]) + level_note(scenario)
    return Answer(
        figures=dict(
            zip(
                ("mismatch-exponents", "mismatch-efficiency"),
                mismatch.mismatch_figures(sweep, held),
                strict=True,
            )
        ),
        parts={"mismatch-sentence": [sentence, *notes, *exponents.cautions(*held.values())]},
        python=snippet(code, scenario),
    )


@cached
def _held(
    problem: Problem, detector: Detector, n: int, alpha: float, setting: str, changes: Sequence[float]
) -> Fields:
    """The errors of a held detector, as the noise changes under it and the signal's power does not."""
    built = problem.noise or Noise()
    held = detector.frozen_at(problem.signal, problem.snr_db, built)
    truths = (
        replace(problem, snr_db=problem.snr_db - change, noise=built.louder(change))
        if setting == "louder"
        else replace(problem, noise=built.tinted(change))
        for change in changes
    )
    found = [truth.performance(held, false_alarm=alpha, quick=True).at(n) for truth in truths]
    return {
        name: [getattr(each, name) for each in found] for name in ("log_false_alarm", "log_miss", "log_error")
    }


def _python(
    scenario: Scenario, detectors: dict[str, Detector], sweep: Sweep, alpha: float, error: float
) -> str:
    listed = "\n".join(wrapped(f"detectors[{name!r}] = {each.python()}") for name, each in detectors.items())
    truth = (
        "snr_db - change, built.louder(change)"
        if sweep.setting == "louder"
        else "snr_db, built.tinted(change)"
    )
    code = f"""
detectors = {{}}
{listed}
built = {"noise" if scenario.receiver.noise else "Noise()"}
{values("x", tuple(sweep.values))}
alarms = plots["False alarms of held detectors"] = {{"x": x}}  # As log10, like the misses.
misses = plots["Misses of held detectors"] = {{"x": x}}
for name, detector in detectors.items():
    n = problem.performance(detector, false_alarm={alpha!r}, quick=True).samples_needed({error!r}).value
    held = detector.frozen_at(signal, snr_db, built)
    truths = [Problem(signal, {truth}) for change in [*x, {sweep.current!r}]]
    *curve, marked = [truth.performance(held, false_alarm={alpha!r}, quick=True).at(n) for truth in truths]
    print(name, "n", n, "false alarm", marked.false_alarm, "miss", marked.miss)
    alarms[name] = [p.log_false_alarm / np.log(10) for p in curve]
    misses[name] = [p.log_miss / np.log(10) for p in curve]
"""
    return snippet(code, scenario)


def noise_moves(controls: Controls, token: object) -> Answer:
    """The marked noise comes first, and then one detector's curve at each step. The token counts them."""
    scenario, alpha, error = controls.scenario(), controls["alpha"], controls["error"]
    if controls["drift"] == "colour":
        sweep = Sweep("tint", "Added noise correlation", _TINTS, controls["tint"])
    else:
        sweep = Sweep("louder", "True noise level (dB above nominal)", _LEVELS, controls["louder"])
    problem, detectors = scenario.problem, exponents.with_ratio(scenario)
    names = detector_names(scenario.m, detectors)
    if controls["use"] in ("rounded", "typed"):
        detectors["banded"], names["banded"] = (
            chosen_detector(controls, scenario),
            "Tuned, rounded" if controls["use"] == "rounded" else "Yours",
        )
    counts = {
        name: samples.count(problem, each, error, Criterion(false_alarm=alpha))["value"]
        for name, each in detectors.items()
    }
    sized = {name: (problem, detectors[name], n, alpha, sweep.setting) for name, n in counts.items() if n}
    points = {
        name: {field: found[0] for field, found in _held(*arguments, (sweep.current,)).items()}
        for name, arguments in sized.items()
    }
    due = token if type(token) is int else 0
    curves = {
        name: _held(*arguments, sweep.values)
        for at, (name, arguments) in enumerate(sized.items())
        if at < due or _held.is_ready(*arguments, sweep.values)
    }
    figures = mismatch.noise_figures(sweep, names, curves, points, (alpha, error))
    return Answer(
        figures=dict(zip(("mismatch-alarms", "mismatch-misses"), figures, strict=True)),
        parts={
            "noise-mismatch-sentence": mismatch.noise_sentence(scenario, sweep, points, alpha),
            "noise-mismatch-table": mismatch.noise_table(names, counts, points),
        },
        python=_python(scenario, {name: detectors[name] for name in sized}, sweep, alpha, error),
        next=max(due, 0) + 1 if len(curves) < len(sized) else None,
    )
