"""Samples: how many do I need, really? Counts and errors, against the record length and the SNR."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from dash import html
from dash.development.base_component import Component

from detection_core import ErrorProbabilities
from detection_core.studies import ErrorCurve, Needed

from .. import formatting as fmt
from ..controls.settings import UNCERTAIN
from ..plotting import (
    LENGTH_AXIS,
    Figure,
    Trace,
    Values,
    axis,
    decades_axis,
    detector_names,
    dots,
    figure,
    line,
    rule,
)
from ..results import Criterion, Scenario, Scores
from ..widgets import box, button, card, control, key, lane, note, plot, say, slot, strong, table
from . import statistic, stopping, worst_case
from .toolbars import criterion_controls

DECADE = math.log(10)
Errors = Mapping[str, ErrorProbabilities]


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
        box("toolbar ending spread", control("ending"), control("n_scale", when="ending=fixed")),
        lane(
            "samples",
            slot("samples-sentence", "sentence", live=True),
            box("toolbar stacked", control("error"), control("n"), *criterion_controls("")),
            _wall_layout(),
            box("pair tall", plot("errors"), plot("roc")),
            simulation,
            statistic.layout(),
            box(
                "pair",
                card("To reach the target", slot("samples-counts")),
                card("At the chosen n", slot("samples-point")),
            ),
            box("walls-switch", control("walls"), when=f"not {UNCERTAIN}"),
            when="ending=fixed",
        ),
        *stopping.layout(),
    ]


def sentence(scenario: Scenario, counts: Mapping[str, Needed], goal: str) -> list[html.P]:
    opening = f"For {goal}{scenario.worst}, "
    causes = {role: each.cause for role, each in counts.items() if each.cause}
    if trivial := [each for each in causes.values() if each.code == "needs-no-test"]:
        return [say(f"{opening}{strong('no detector is needed')}. {trivial[0]}")]
    working = sorted((role for role in counts if counts[role].value), key=lambda x: counts[x].value or 0)
    fewest, ranked = counts[working[0]].value if working else None, "no detector is enough"
    if working:
        figures = {role: fmt.needed(counts[role]) for role in working}
        ranked = worst_case.ranking(figures, "sample" if fewest == 1 else "samples")
    found = [say(f"{opening}{ranked}. {worst_case.causes(counts)}")]
    if not working:
        found.append(note(str(causes[scenario.lead]), "warning"))
    elif working[0] != "optimal":
        found.append(
            note("“Optimal” is optimal only for a known signal in a known noise, so others can beat it here.")
        )
    if fewest and (fitted := scenario.receiver.noise.fitted_samples):
        words = f"The counts allow for the error of a fit to {fitted:,} samples of noise."
        found.append(note(f"{words} Target, under Design, shows what a longer recording would save."))
    return found + worst_case.filter_notes(scenario, fewest)


def count_table(
    scenario: Scenario,
    counts: Mapping[str, Needed],
    point: Mapping[str, Scores],
    error: float,
    criterion: Criterion,
) -> list[Component]:
    rows, best = [], counts["optimal"]
    for name, label in detector_names(scenario.m, counts).items():
        found, exponent, ratio = counts[name], point[name].exponent, "–"
        if found.value and best.value:
            rough = found.slack / found.value + best.slack / best.value > 5e-4
            ratio = ("≈ " if rough else "") + fmt.significant(best.value / found.value, 2 if rough else 3)
        predicted = fmt.count(-math.log(error) / exponent) if exponent else "–"
        rows.append([key(name, label), fmt.needed(found), predicted, ratio, fmt.efficiency(point[name].are)])
    text = "The true ratio is the optimal count over this one."
    headings = ["Detector", "Samples", "From E alone", "True ratio", "ARE"]
    return [
        table(headings, rows, scenario.titled("samples needed")),
        note(text),
        *worst_case.criterion_notes(criterion),
    ]


def _lowest_snr(found: Needed | None) -> str:
    if found is None:
        return "…"
    if found.value is None or found.value <= -40:
        return "over 80 dB" if found.value is None else "≤ −40 dB"
    doubt = f" ± {max(found.slack, 0.01):.2f}" if found.slack > 0.002 else ""
    return fmt.minus(f"{found.value:.2f}{doubt} dB")


def point_table(errors: Errors, lowest: Mapping[str, Needed], n: int, m: int) -> list[Component]:
    rows = []
    for name, label in detector_names(m, errors).items():
        found = errors[name]
        threshold = fmt.significant(
            found.threshold, 5 if found.threshold_error < 1e-6 * abs(found.threshold) else 3
        )
        rows.append([key(name, label), *fmt.errors(found), threshold, _lowest_snr(lowest.get(name))])
    headings = ["Detector", "False alarm", "Miss", "Threshold", "Lowest SNR"]
    parts = [
        table(headings, rows, "Errors at the chosen record length"),
        note(f"The lowest SNR is the least at which n = {n:,} meets the target."),
    ]
    if "robust" not in errors and errors["banded"].log_average > errors["simple"].log_average + 1e-3:
        parts.append(note("The tuned detector is best on long records. At this n the simple one errs less."))
    if (doubt := max(found.log_error - 1e-9 * abs(found.log_miss) for found in errors.values())) > 1e-6:
        text = (
            "This signal’s long memory or sharp edges limit the accuracy: "
            f"natural logs are right to within {doubt:.1g}."
        )
        parts.append(note(text, "warning"))
    return parts


def uncertain_line(name: str, label: str, x: Values, logs: Values, errors: Values) -> Trace:
    trace = line(name, label, x, np.array(logs) / DECADE)
    if max(errors) > 1e-6:  # The bars show where it is uncertain, and carry that into the CSV.
        trace["error_y"] = statistic.error_bars(name, (np.array(errors) / DECADE).tolist()) | {"width": 0}
    return trace


def errors_figure(
    scenario: Scenario,
    criterion: Criterion,
    lengths: Sequence[int],
    curves: Mapping[str, ErrorCurve],
    point: Mapping[str, Scores],
    log_n: bool = False,
    marked: tuple[float, int, Errors] | None = None,
) -> Figure:
    """`marked` holds the target, the chosen n and the errors there. `curves` may be yet to come."""
    traces, shapes, names = [], [], detector_names(scenario.m, point)
    logs = {name: getattr(curve, criterion.judged) for name, curve in curves.items()}
    for name, label in names.items():
        if name in curves:
            traces.append(uncertain_line(name, label, lengths, logs[name], curves[name].log_error))
        asymptote = [-point[name].exponent * n / DECADE for n in lengths]
        faint = {"opacity": 0.55, "showlegend": False, "hoverinfo": "skip"}
        traces.append(line(name, f"{label}, exp(−nE)", lengths, asymptote, 1) | faint)
    if marked:
        error, n, errors = marked
        here = {name: getattr(each, criterion.judged) / DECADE for name, each in errors.items()}
        traces += [dots(name, f"{names[name]}, chosen n", [n], [y]) for name, y in here.items()]
        lowest = min([1.5 * math.log10(error), *(1.1 * y for y in here.values() if y > -math.inf)])
        shapes = [rule(y=math.log10(error), text="target", end=False), rule(x=n)]
    else:
        lowest = float(min(map(min, logs.values()))) / DECADE
    judged = "average error" if criterion.false_alarm is None else "miss probability"
    return figure(
        "Error against record length",
        "Thick lines are exact. Thin ones are exp(−nE), from the exponent alone.",
        traces,
        axis(LENGTH_AXIS, log_n, range=[0, math.log10(lengths[-1]) if log_n else lengths[-1]]),
        decades_axis(judged.capitalize(), lowest),
        click={"x": "n"} if marked else None,
        pending=[name for name in names if name not in curves],
        columns=(LENGTH_AXIS, f"log10 of the {judged}"),
        shapes=shapes,
        hovermode="x unified",
    )


def roc_figure(curves: Mapping[str, ErrorCurve], errors: Errors, n: int, m: int) -> Figure:
    traces = []
    for name, label in detector_names(m, curves).items():
        curve, own = curves[name], errors[name]
        traces.append(
            uncertain_line(name, label, curve.log_false_alarm / DECADE, curve.log_miss, curve.log_error)
        )
        traces.append(
            dots(name, f"{label}, its threshold", [own.log_false_alarm / DECADE], [own.log_miss / DECADE])
        )
    lows = [
        min((value for trace in traces for value in trace[side] if value is not None), default=-1)
        for side in "xy"
    ]
    x, y = decades_axis("False-alarm probability", lows[0]), decades_axis("Miss probability", lows[1])
    reading = "Each threshold trades one error for the other. Lower left is better."
    columns = ("log10 of the false-alarm probability", "log10 of the miss probability")
    return figure(f"Misses against false alarms at n = {n:,}", reading, traces, x, y, columns=columns)


def _wall_layout() -> html.Div:
    reading = card("What the uncertainty costs", slot("wall-reading", "tight", live=True))
    return lane(
        "wall", box("pair wide-first", plot("wall", "large"), reading), when=f"{UNCERTAIN} or walls=true"
    )


def wall_figure(
    scenario: Scenario,
    levels: Mapping[str, Sequence[float]],
    counts: Mapping[tuple[str, float], float | None],
    walls: worst_case.Walls,
    span: tuple[float, float],
) -> Figure:
    """`counts` holds those found so far, by detector and SNR, with None where no n is enough."""
    traces, pending = [], []
    for role, label in detector_names(scenario.m, levels).items():
        if any((role, level) not in counts for level in levels[role]):
            pending.append(role)
            continue
        curve = line(role, label, levels[role], [counts[role, level] for level in levels[role]])
        curve["line"] |= {"shape": "spline", "smoothing": 0.8}  # The points are few.
        here = [counts.get((role, scenario.snr_db))]
        traces += [curve, dots(role, f"{label}, marked SNR", [scenario.snr_db], here, cliponaxis=True)]
    shapes = [
        rule(x=wall, role=name)
        for name, wall in walls.items()
        if wall is not None and span[0] <= wall <= span[1]
    ]
    reading = "Lower is better."
    if shapes:
        reading += " Each thin upright line is an SNR wall: left of it, no record is long enough."
    return figure(
        "Samples needed against SNR",
        reading,
        traces,
        axis("SNR (dB)", range=span),
        axis("Samples needed", True, range=[0, 8]) | {"dtick": 1, "minexponent": 0},
        click={"x": "snr"},
        pending=pending,
        shapes=shapes,
    )


def _advice(scenario: Scenario, here: Mapping[str, Needed]) -> html.P:
    # The optimal detector is not one that a receiver would run.
    counts = {role: found.value for role, found in here.items() if role != "optimal" and found.value}
    if not counts:
        return say(f"No banded detector with this m meets the target. {scenario.remedy}")
    best = min(counts, key=counts.__getitem__)
    return say(
        f"At m\xa0=\xa0{scenario.m}, {strong(f'pick the {worst_case.name(best)} detector', best)}: it needs "
        f"{fmt.needed(here[best])} samples, the fewest of those that are cheap to run."
    )


def wall_reading(
    scenario: Scenario,
    here: Mapping[str, Needed],
    known: Mapping[str, Needed],
    walls: worst_case.Walls,
    criterion: Criterion,
) -> list[Component]:
    """`here` holds the headline's counts, and `known` those for the nominal signal in a known noise."""
    rows = []
    for role, label in detector_names(scenario.m, here).items():
        now, best = here[role].value, known[role].value
        cost = f"×{fmt.factor(now / best)}" if now and best else "–"
        rows.append([key(role, label), worst_case.wall_text(walls[role]), fmt.needed(here[role]), cost])
    words = ["The cost compares the samples with those needed when nothing is uncertain."]
    buttons = [button("Compare every m", to={"view": "design", "task": "target"})]
    if "ratio" not in here:
        words.append("There is no ratio detector here: the signal has no correlation for it to use.")
    if all(wall is None for wall in walls.values()):
        words.append(
            "The noise is known, so there is no SNR wall. Set an uncertainty under Receiver to see one."
        )
    elif criterion.false_alarm is None:
        words.append("Equal errors can fail above the wall. Fixed false alarms work right down to it.")
        buttons.insert(0, button("Fix the false alarms", to={"rule": "false_alarm"}))
    return [
        _advice(scenario, here),
        table(["Detector", "Wall", "Samples", "Cost"], rows, "Walls, and the samples needed"),
        note(" ".join(words)),
        box("row", *buttons),
    ]
