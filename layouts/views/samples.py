"""Samples: how many do I need, really?"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component

from .. import formatting as fmt
from ..controls.settings import UNCERTAIN
from ..plotting import (
    LENGTH_AXIS,
    Figure,
    Trace,
    axis,
    colour,
    decades_axis,
    detector_names,
    dots,
    figure,
    line,
    rule,
)
from ..results import ByDetector, Criterion, Scenario
from ..snippets import recipes, snippet, values
from ..widgets import box, button, card, control, key, lane, note, plot, slot, table
from . import wall, worst_case

DECADE = math.log(10)


def criterion_controls(place: str) -> list[Component]:
    return [
        control("rule", place),
        control("prior", place, when="rule=prior"),
        control("alpha", place, when="rule=false_alarm"),
    ]


def layout() -> list[Component]:
    runner = box(
        "toolbar",
        html.H2("Check it by simulation"),
        control("trials"),
        control("seed"),
        button("Simulate", "primary", do="run", data_target="simulation"),
        button("Cancel", do="cancel", data_target="simulation"),
        slot("simulation-progress"),
    )
    simulation = box(
        "card slim",
        runner,
        box("banner error", role="alert", data_banner="simulation"),
        box("results pair", box("plot-frame", data_plot="histograms"), slot("simulation-table"), hidden=True),
        data_job="simulation",
    )
    return [
        lane(
            "samples",
            slot("samples-sentence", "sentence", live=True),
            box(
                "toolbar stacked",
                control("error"),
                control("n"),
                *criterion_controls(""),
                control("n_scale"),
            ),
            wall.layout(),
            box("pair tall", plot("errors"), plot("roc")),
            simulation,
            box(
                "pair",
                card("To reach the target", slot("samples-counts")),
                card("At the chosen n", slot("samples-point")),
            ),
            box("walls-switch", control("walls"), when=f"not {UNCERTAIN}"),
        ),
    ]


def judged_name(criterion: Criterion) -> str:
    return "average error" if criterion.false_alarm is None else "miss probability"


def sentence(scenario: Scenario, counts: ByDetector, failures: Mapping[str, str], goal: str) -> list[html.P]:
    """`failures` says why each detector without a count has none."""
    working = [role for role in counts if role not in failures]
    opening = f"For {goal}, "
    if scenario.uncertain:
        working.sort(key=lambda role: counts[role]["value"])
        opening += f"in the worst case for {scenario.unknowns}, "
    figures = {role: fmt.samples(counts[role]) for role in working}
    unit = "sample" if list(figures.values())[:1] == ["1"] else "samples"
    ranked = worst_case.ranking(figures, unit) if working else ["no detector is enough. "]
    headline = html.P([opening, *ranked, worst_case.failing(failures)])
    beaten = scenario.uncertain and working[:1] not in ([], ["optimal"])
    return [headline, note(worst_case.OPTIMAL_CAVEAT)] if beaten else [headline]


def count_table(
    scenario: Scenario, counts: ByDetector, point: ByDetector, error: float, criterion: Criterion
) -> list[Component]:
    rows, best = [], counts["optimal"]
    for name, label in detector_names(scenario.m, counts).items():
        found = counts[name]
        ratio = "–"
        if found["value"] and best["value"]:
            rough = found["slack"] / found["value"] + best["slack"] / best["value"] > 5e-4
            ratio = ("≈ " if rough else "") + fmt.significant(
                best["value"] / found["value"], 2 if rough else 3
            )
        exponent = point[name]["exponent"]
        predicted = fmt.count(-math.log(error) / exponent) if exponent else "–"
        rows.append(
            [
                key(name, label),
                fmt.samples(found),
                predicted,
                ratio,
                fmt.efficiency(point[name]["are"]),
            ]
        )
    text = "The true ratio is the optimal count over this one."
    if criterion.false_alarm is not None:
        text += " E and the ARE belong to the paper’s threshold, not to a fixed false-alarm rate."
    if scenario.uncertain:
        text += " All are for the worst case. The ARE is against an optimal detector that is told the truth."
    if not all(found["value"] for found in counts.values()):
        text += " “Never” means not within 10⁹ samples."
    return [
        table(["Detector", "Samples", "From E alone", "True ratio", "ARE"], rows, "Samples needed"),
        note(text),
    ]


def _lowest_snr(found: dict[str, Any] | None) -> str:
    if found is None:
        return "…"
    if found["value"] is None or found["value"] <= -40:
        return "over 80 dB" if found["value"] is None else "≤ −40 dB"
    doubt = f" ± {max(found['slack'], 0.01):.2f}" if found["slack"] > 0.002 else ""
    return fmt.minus(f"{found['value']:.2f}{doubt} dB")


def point_table(errors: ByDetector, lowest: ByDetector, n: int, m: int) -> list[Component]:
    rows = []
    for name, label in detector_names(m, errors).items():
        found = errors[name]
        odds = [
            fmt.probability(found[field], found["log_error"]) for field in ("log_false_alarm", "log_miss")
        ]
        digits = 5 if found["threshold_error"] < 1e-6 * abs(found["threshold"]) else 3
        rows.append(
            [
                key(name, label),
                *odds,
                fmt.significant(found["threshold"], digits),
                _lowest_snr(lowest.get(name)),
            ]
        )
    parts = [
        table(
            ["Detector", "False alarm", "Miss", "Threshold", "Lowest SNR"],
            rows,
            "Errors at the chosen record length",
        ),
        note(f"The lowest SNR is the least at which n = {n:,} meets the target."),
    ]
    if "robust" not in errors and errors["banded"]["log_average"] > errors["simple"]["log_average"] + 1e-3:
        parts.append(note("The tuned detector is best on long records. At this n the simple one errs less."))
    doubt = max(found["log_error"] - 1e-9 * abs(found["log_miss"]) for found in errors.values())
    if doubt > 1e-6:
        text = (
            "This signal’s long memory or sharp edges limit the accuracy: "
            f"natural logs are right to within {doubt:.1g}."
        )
        parts.append(note(text, "warning"))
    return parts


def uncertain_line(
    name: str, label: str, x: Sequence[float], logs: Sequence[float], errors: Sequence[float]
) -> Trace:
    trace = line(name, label, x, np.array(logs) / DECADE)
    if max(errors) > 1e-6:  # The bars show where it is uncertain, and carry that into the CSV.
        trace["error_y"] = {
            "array": [error / DECADE for error in errors],
            "color": colour(name),
            "thickness": 1,
            "width": 0,
        }
    return trace


def errors_figure(
    lengths: Sequence[int],
    curves: ByDetector,
    point: ByDetector,
    m: int,
    judged: str,
    log_n: bool = False,
    error: float | None = None,
    here: tuple[int, dict[str, float]] | None = None,
) -> Figure:
    """`here` is the chosen n with each detector's log error there. `curves` may be yet to come."""
    traces, names = [], detector_names(m, point)
    for name, label in names.items():
        asymptote = -point[name]["exponent"] / DECADE
        if name in curves:
            traces.append(uncertain_line(name, label, lengths, curves[name]["log"], curves[name]["error"]))
        faint: dict[str, Any] = {"opacity": 0.55, "showlegend": False, "hoverinfo": "skip"}
        traces.append(line(name, f"{label}, exp(−nE)", lengths, [asymptote * n for n in lengths], 1, **faint))
    lowest = (
        1.5 * math.log10(error) if error else min(min(curve["log"]) for curve in curves.values()) / DECADE
    )
    extras: dict[str, Any] = {
        "shapes": [rule(y=math.log10(error), text="target", end=False)] if error else []
    }
    if here:
        n, logs = here
        traces += [dots(name, f"{names[name]}, chosen n", [n], [log / DECADE]) for name, log in logs.items()]
        lowest = min(lowest, *(1.1 * log / DECADE for log in logs.values() if log > -math.inf))
        extras = {"shapes": [*extras["shapes"], rule(x=n)], "click": {"x": "n"}}
    longest, extras["pending"] = lengths[-1], [name for name in names if name not in curves]
    x = axis(LENGTH_AXIS, log_n, range=[0, math.log10(longest) if log_n else longest])
    reading = "Thick lines are exact. Thin ones are exp(−nE), from the exponent alone."
    y, columns = decades_axis(judged.capitalize(), lowest), (LENGTH_AXIS, f"log10 of the {judged}")
    return figure(
        "Error against record length", reading, traces, x, y, columns=columns, hovermode="x unified", **extras
    )


def roc_figure(curves: ByDetector, errors: ByDetector, n: int, m: int) -> Figure:
    traces = []
    for name, label in detector_names(m, curves).items():
        alarms, misses, doubts = (
            curves[name][field] for field in ("log_false_alarm", "log_miss", "log_error")
        )
        traces.append(uncertain_line(name, label, [log / DECADE for log in alarms], misses, doubts))
        alarm, miss = [[errors[name][field] / DECADE] for field in ("log_false_alarm", "log_miss")]
        traces.append(dots(name, f"{label}, its threshold", alarm, miss))
    lows = [
        min((value for trace in traces for value in trace[side] if value is not None), default=-1)
        for side in "xy"
    ]
    x, y = decades_axis("False-alarm probability", lows[0]), decades_axis("Miss probability", lows[1])
    reading = "Each threshold trades one error for the other. Lower left is better."
    columns = ("log10 of the false-alarm probability", "log10 of the miss probability")
    return figure(f"ROC at n = {n:,}", reading, traces, x, y, columns=columns)


def errors_python(lengths: Sequence[int], criterion: Criterion) -> str:
    """Lines that give the plot of errors against n, for `detectors`."""
    return f"""
{values("lengths", tuple(lengths))}
errors = plots["Error against record length"] = {{"n": lengths}}  # As log10, like every probability here.
for detector in detectors:
    curve = problem.performance(detector, {criterion.python}, quick=True).against(lengths)
    exponent = error_exponents(signal, snr_db, detector, noise=noise, worst_case=True).exponent
    errors[str(detector)] = curve.{criterion.judged} / np.log(10)
    errors[f"{{detector}}, exp(-nE)"] = -exponent * curve.n / np.log(10)
"""


def python(
    scenario: Scenario,
    roles: Iterable[str],
    lengths: Sequence[int],
    n: int,
    error: float,
    criterion: Criterion,
    roc: tuple[float, int],
) -> str:
    """`roc` holds its lowest false-alarm rate and its number of points."""
    body = f"""
{recipes(scenario, roles)}
n, error = {n}, {error!r}
roc = plots[f"ROC at n = {{n:,}}"] = {{}}
for detector in detectors:
    # The page is quick. Leave that out for more accuracy where a result carries an error estimate.
    performance = problem.performance(detector, {criterion.python}, quick=True)
    p = performance.at(n)
    print(detector, "false alarm", p.false_alarm, "miss", p.miss, "threshold", p.threshold)
    print("  samples", performance.samples_needed(error), "lowest SNR", performance.snr_needed(n, error))
    curve = performance.roc(n, lowest={roc[0]!r}, points={roc[1]})
    roc[f"{{detector}}, false alarm"] = curve.log_false_alarm / np.log(10)
    roc[f"{{detector}}, miss"] = curve.log_miss / np.log(10)
{errors_python(lengths, criterion)}"""
    return snippet(body, scenario)
