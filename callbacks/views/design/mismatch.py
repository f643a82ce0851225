"""Design's Mismatch tab: detectors that are held while the signal or the noise moves."""

from collections.abc import Sequence
from dataclasses import replace

from detection_core import Detector, Noise, Problem
from layouts.controls.families import steps
from layouts.plotting import NAMES, detector_names
from layouts.results import Criterion, Fields, Scenario, Sweep
from layouts.snippets import snippet, swept, values, wrapped
from layouts.views.design import mismatch

from ...dispatch.cache import cached
from ...dispatch.controls import Controls, correlation_sweep
from ...dispatch.lanes import Answer
from .. import exponents, samples, worst_case
from .coefficients import chosen_detector


def _mirrored(*offsets: float) -> tuple[float, ...]:
    return (*(-each for each in reversed(offsets)), 0.0, *offsets)


# A long record fails within a small change, so the points crowd around none.
_LEVELS = _mirrored(0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0, 1.25, 1.5, 2.0)
_FEW_OFFSETS = _mirrored(0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.5, 8.0, 10.0, 12.0, 15.0)
_TINTS = _mirrored(0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)


def _held_detectors(
    controls: Controls, scenario: Scenario, ratio: bool
) -> tuple[dict[str, Detector], dict[str, str], str]:
    """The detectors and their labels, with the chosen one among them, and its role."""
    detectors, chosen = exponents.detectors(scenario, ratio), chosen_detector(controls, scenario)
    names = detector_names(scenario.m, detectors)
    return detectors | {chosen.role: chosen.detector}, names | {chosen.role: chosen.label}, chosen.role


def _listed_python(detectors: dict[str, Detector]) -> str:
    lines = (
        wrapped(f"detectors[{NAMES.get(role, 'Yours')!r}] = {each.python()}")
        for role, each in detectors.items()
    )
    return "\n".join(["detectors = {}", *lines])


def signal_moves(controls: Controls, _: object) -> Answer:
    scenario = truth = controls.scenario()
    signals, snr_db, noise, family = (
        scenario.signals,
        scenario.snr_db,
        scenario.receiver.noise,
        scenario.family,
    )
    detectors, names, role = _held_detectors(controls, scenario, ratio=False)
    # Each point of a worst-case curve is a search, so those curves have fewer.
    if family.sweep and controls["drift"] == "correlation":
        span, truth = scenario.parameter_range, scenario.parameter_known
        grid = {
            *(family.columns if scenario.uncertain else family.sweep),
            scenario.parameters[0],
            *(span[1:] if span else ()),
        }
        sweep = correlation_sweep(scenario, tuple(sorted(grid)))
    else:
        offsets = _FEW_OFFSETS if scenario.uncertain else steps(-15, 15, 0.25)
        levels = tuple(round(snr_db + offset, 9) if offset else snr_db for offset in offsets)
        sweep = Sweep("snr", "True SNR (dB)", levels, snr_db)
    held = {
        name: exponents.curve(truth, sweep, each.frozen_at(signals, snr_db, noise))
        for name, each in detectors.items()
    }
    lines, arguments = swept(sweep, truth)
    code = f"""
{_listed_python(detectors)}
{lines}
efficiency = plots["Efficiency of held detectors"] = {{"x": x}}
for name, detector in detectors.items():
    held = detector.frozen_at(signal, snr_db, noise=noise)
    r = error_exponents({arguments}, held, noise=noise, worst_case=True)
    efficiency[name] = r.are
    if name == {NAMES.get(role, "Yours")!r}:
        plots["Exponents of the held detector"] = {{"x": x, "optimal": r.optimal, "E0": r.e0, "E1": r.e1}}
"""
    sentence = mismatch.mismatch_sentence(scenario, truth.unknowns, role, sweep, held[role]["exponent"])
    notes = mismatch.fallback_note(scenario, controls["drift"]) + worst_case.notes(scenario)
    left, right = mismatch.mismatch_figures(sweep, held, names, role, scenario.parameter_range)
    return Answer(
        figures={"mismatch-exponents": left, "mismatch-efficiency": right},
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
    truth = (
        "snr_db - change, built.louder(change)"
        if sweep.setting == "louder"
        else "snr_db, built.tinted(change)"
    )
    code = f"""
{_listed_python(detectors)}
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
    problem, (detectors, names, _) = scenario.problem, _held_detectors(controls, scenario, ratio=True)
    needed = samples.counts(scenario, detectors, error, Criterion(false_alarm=alpha))
    counts = {name: found["value"] for name, found in needed.items()}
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
