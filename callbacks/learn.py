"""The Learn view: the lesson, the paper's figures and claims, and the sensor chain."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from detection_core import Banded, Simple, Tuned
from detection_core.checks import Array, linear
from detection_core.claims import findings
from detection_core.design.studies import lag_weights
from detection_core.finite.probabilities import Criterion
from detection_core.finite.simulation import records
from detection_core.finite.statistic import running_terms
from layouts import compare, learn
from layouts import lesson as text
from layouts.plotting import Figure
from layouts.results import ByDetector, Scenario
from layouts.samples import errors_figure
from layouts.settings import SENSORS
from layouts.snippets import snippet, swept

from . import exponents, samples
from .cache import cached
from .compare import curves
from .controls import Controls, correlation_sweep
from .lanes import Answer

_TARGETS = (1e-2, 1e-4, 1e-8, 1e-16)
_LESSON_SNRS, _LESSON_WIDTHS = (10.0, -10.0), 7
_findings = cached(findings)


def _draw(scenario: Scenario, n: int, seed: int) -> Array:
    """One record under each hypothesis."""
    return next(records(scenario.signal, linear(scenario.snr_db), n, 1, seed))[:, 0]


def _paths(scenario: Scenario) -> tuple[Figure, str]:
    code = (
        "print('variance under H0 and H1', 1, 1 + 10 ** (snr_db / 10))\nprint('autocorrelation', "
        "signal.autocorrelation(range(10)).tolist())"
    )
    return text.paths_figure(*_draw(scenario, 200, 1)), code


def _weights(scenario: Scenario) -> tuple[Figure, str]:
    rules = {
        name: each._rule(scenario.signal, scenario.snr_db)
        for name, each in exponents.detectors(scenario).items()
    }
    figure = text.weights_figure(
        {name: lag_weights(rule, 16).tolist() for name, rule in rules.items()}, scenario.m
    )
    code = """
snr = 10 ** (snr_db / 10)
power = snr * signal.spectrum(np.linspace(0, np.pi, 2**20 + 1))
print("optimal", np.fft.irfft(power / (1 + power))[:17].tolist())
print("simple", snr / (1 + snr))
print("banded", design_banded(signal, snr_db, tuned.m, tuned.nonnegative).coefficients.tolist())
"""
    return figure, code


def _decay(scenario: Scenario) -> tuple[Figure, str]:
    point = exponents.point(scenario)
    found = samples.error_curves(scenario, Criterion(), 20 / point["optimal"]["exponent"])
    code = f"""
for detector in (Optimal(), Simple(), tuned):
    logs = [error_probabilities(signal, snr_db, detector, n).log_average for n in {found["optimal"]["n"]}]
    print(detector, "log10 of the error", (np.array(logs) / np.log(10)).tolist())
"""
    return errors_figure(found, point, scenario.m, "average error"), code


def _counts(scenario: Scenario) -> tuple[Figure, str]:
    detectors = exponents.detectors(scenario).items()
    counts = [
        {
            name: samples.count(scenario.signal, scenario.snr_db, each, error, Criterion())
            for name, each in detectors
        }
        for error in _TARGETS
    ]
    code = f"""
for detector in (Optimal(), Simple(), tuned):
    print(detector, [samples_needed(signal, snr_db, detector, error) for error in {_TARGETS}])
"""
    return text.counts_figure(_TARGETS, counts, exponents.point(scenario), scenario.m), code


def _neighbours(scenario: Scenario) -> tuple[Figure, str]:
    detectors = [Simple(), *(Tuned(m, scenario.nonnegative) for m in range(_LESSON_WIDTHS))]
    ares = {
        snr_db: [exponents.at_point(scenario.signal, snr_db, each)["are"] for each in detectors]
        for snr_db in _LESSON_SNRS
    }
    code = f"""
detectors = [Simple(), *(Tuned(m, tuned.nonnegative) for m in range({_LESSON_WIDTHS}))]
for snr_db in {_LESSON_SNRS}:
    print(snr_db, [error_exponents(signal, snr_db, detector).are for detector in detectors])
"""
    return text.neighbours_figure(ares), code


_STEPS: tuple[Callable[[Scenario], tuple[Figure, str]], ...] = (
    _paths,
    _weights,
    _decay,
    _counts,
    _neighbours,
)


def lesson(controls: Controls, _: Any) -> Answer:
    number, scenario = controls["step"], controls.scenario()
    figure, code = _STEPS[number - 1](scenario)
    task = [text.step_task(number), *exponents.cautions(exponents.tuned(scenario))]
    return Answer(
        {"lesson": figure},
        {"lesson-text": text.step_text(number), "lesson-task": task},
        snippet(code, scenario),
    )


def figures(controls: Controls, _: Any) -> Answer:
    family, studied, levels, _ = learn.FIGURES[controls["figure"]]
    scenario = Controls({"signal": family, "snr": 10.0, "m": 1}).scenario()
    sweep = correlation_sweep(scenario, scenario.family.sweep)
    by_snr: dict[float | None, ByDetector] = {
        level: curves(replace(scenario, snr_db=level), sweep, studied) for level in levels
    }
    left = compare.exponents_figure(sweep, curves(scenario, sweep, studied), scenario.m)
    right = compare.efficiency_figure(sweep, by_snr, scenario.m)
    values, arguments = swept(sweep, scenario)
    recipe = "Simple()" if studied == "simple" else "tuned"
    code = f"""{values}
for detector in (Optimal(), {recipe}):
    r = error_exponents({arguments}, detector)
    print(detector, "E0", r.e0.tolist(), "E1", r.e1.tolist(), sep="\\n")
for snr_db in {levels}:
    print(snr_db, "dB: ARE", error_exponents({arguments}, {recipe}).are.tolist())
"""
    return Answer(
        figures={
            "panel-a": left | {"title": "(a) Error exponents at 10 dB"},
            "panel-b": right | {"title": "(b) Efficiency at each SNR"},
        },
        parts={"figures-caption": learn.figure_caption(controls["figure"])},
        python=snippet(code, scenario),
    )


def claims(controls: Controls, _: Any) -> Answer:
    code = """
print("white, 10 dB", error_exponents(GaussMarkov(0), 10, Optimal()).exponent)
signals = [GaussMarkov(0.9), GaussMarkov(0.99), GaussMarkov(0.9999), Triangular(10)]
for snr_db in (-5, 0, 10, 30, 40, 80):
    for detector in (Simple(), Tuned(m=1)):
        print(snr_db, "dB", detector, "ARE", error_exponents(signals, snr_db, detector).are.tolist())
a = np.linspace(0, 0.99, 991)
print("peak at 0 dB", a[error_exponents([GaussMarkov(x) for x in a], 0, Optimal()).exponent.argmax()])
"""
    return Answer(parts={"claims": learn.claims(_findings())}, python=snippet(code))


def chain(controls: Controls, _: Any) -> Answer:
    scenario, at, present = controls.scenario(), controls["sensor"], controls["truth"] == "signal"
    detector = Banded(exponents.tuned(scenario)["coefficients"])
    readings = _draw(scenario, 200, controls["seed"])[int(present), :SENSORS]
    terms = running_terms(tuple(detector.coefficients), readings).tolist()
    sums = np.cumsum(terms).tolist()
    threshold = samples.threshold(scenario.signal, scenario.snr_db, detector, SENSORS, Criterion())[0]
    code = f"""y = {readings.tolist()}
print("running sum", [detect(signal, snr_db, tuned, y[:i]).statistic for i in range(1, len(y) + 1)])
print(detect(signal, snr_db, tuned, y))
"""
    return Answer(
        figures={"chain": learn.chain_figure(terms, sums, at, threshold)},
        parts={
            "chain-sentence": learn.chain_sentence(terms, sums, at, threshold, present),
            "chain-sensors": learn.sensor_row(readings.tolist(), terms, at, scenario.m),
            "chain-formula": learn.chain_formula(),
        },
        python=snippet(code, scenario),
    )
