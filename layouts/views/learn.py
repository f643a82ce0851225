"""Learn: what does the paper say, and is it so? The layout, the paper's claims and the sensor chain."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from dash import html
from dash.development.base_component import Component

from detection_core.studies import Finding

from .. import formatting as fmt
from ..controls.settings import DEFAULTS, LESSON_STEPS, RECEIVER
from ..plotting import Figure, axis, bars, colour, dots, figure, line, rule
from ..results import Scenario
from ..widgets import box, button, card, control, lane, note, plot, prose, say, slot, strong, tabs
from .compare import PAPER_SNRS

# For each of the paper's result figures: its number, its family, the detector that it studies, and its SNRs.
FIGURES = {
    "markov": (1, "gauss_markov", "simple", PAPER_SNRS),
    "triangular": (2, "triangular", "simple", PAPER_SNRS),
    "banded": (5, "gauss_markov", "banded", PAPER_SNRS[:2]),
}


def layout() -> list[Component]:
    steps = [
        button(str(at), "step", to={"step": at}, data_current=f"step={at}", aria_label=f"Step {at}")
        for at in range(1, LESSON_STEPS + 1)
    ]
    walk = box(
        "row walk",
        button("Back", do="nudge", data_target="step", data_by="-1"),
        *steps,
        button("Next", "primary", do="nudge", data_target="step", data_by="1"),
    )
    chain_controls = box(
        "toolbar",
        box(
            "row",
            button("Play", "primary", do="play", data_target="sensor"),
            button("Step back", do="nudge", data_target="sensor", data_by="-1"),
            button("Step on", do="nudge", data_target="sensor", data_by="1"),
        ),
        control("sensor"),
        control("truth"),
        control("seed", "chain-"),
    )
    return [
        tabs("topic", "subtabs"),
        lane(
            "lesson",
            box(
                "pair uneven",
                box("card lesson", slot("lesson-text", live=True), slot("lesson-task"), walk),
                plot("lesson", "large"),
            ),
            when="topic=lesson",
        ),
        lane(
            "figures",
            box(
                "toolbar",
                control("figure"),
                note("Recomputed at the paper’s settings, whatever the sidebar says."),
            ),
            slot("figures-caption", "sentence"),
            box("pair", plot("panel-a", "large"), plot("panel-b", "large")),
            when="topic=figures",
        ),
        lane("claims", slot("claims"), when="topic=claims"),
        lane(
            "chain",
            slot("chain-sentence", "sentence", live=True),
            chain_controls,
            box("card", slot("chain-sensors"), slot("chain-formula")),
            box("pair", plot("chain"), plot("chain-early")),
            when="topic=chain",
        ),
    ]


def figure_caption(name: str) -> html.P:
    number, family, role, _ = FIGURES[name]
    studied = "simple detector" if role == "simple" else "tuned detector with m = 1"
    signal = "triangular" if family == "triangular" else "Gauss–Markov"
    settings = {
        key: DEFAULTS[key]
        for key in ("view", "snr", "m", "nonnegative", "rule", "x", "scale", "plots", *RECEIVER)
        if key != "noise_model"
    }
    opener = button("Open in Compare", "primary", to=settings | {"signal": family, "paper": True})
    return html.P([f"Figure {number}: the {studied} on a {signal} signal. ", opener])


# For each card, its claims by the library's names: what the paper says, and what we compute.
_CLAIMS = {
    "The paper’s findings": {
        "false_alarms": (
            "The simple detector’s E₀ does not depend on a, and equals the optimal exponent at a = 0.",
            "At 10 dB it is {value:.6f} for every a, and the optimal exponent at a = 0 is {white:.6f}.",
        ),
        "misses": (
            "Its E₁ is below the optimal exponent for 0\xa0<\xa0a\xa0<\xa01, "
            "and its ARE falls to 0 as a nears 1.",
            "Below at {below:.0f} of {tried:.0f} points tried. "
            "At 10 dB the ARE is down to {last:.4f} by a = 0.9999.",
        ),
        "peak": (
            "At low SNR the optimal exponent peaks at some 0\xa0<\xa0a\xa0<\xa01.",
            "It does so below {onset:.2f} dB. At 0 dB the peak is at a = {a:.3f}.",
        ),
        "high_snr": (
            "At 30 dB the simple detector is near optimal up to a = 0.9.",
            "Its ARE is {are:.4f} there.",
        ),
        "triangular": ("On a triangular signal it still loses at 30 dB.", "Its ARE is {are:.4f} at M = 10."),
        "one_neighbour": (
            "At 10 dB, m = 1 is almost optimal.",
            "Its ARE is {strong:.4f} at a = 0.9 and {stronger:.4f} at a = 0.99.",
        ),
        "low_snr": (
            "Even at 0 dB, m = 1 does well at strong correlation.",
            "Its ARE is {strong:.4f} against the simple detector’s {simple_strong:.4f} at a = 0.9, and "
            "{stronger:.4f} against {simple_stronger:.4f} at a = 0.99: much better, but not near optimal.",
        ),
    },
    "Proposition 1": {
        "limit": (
            "The simple detector’s ARE tends to 1 as the SNR grows.",
            "Slowly: at a = 0.99 it is {at_40:.4f} at 40 dB and {at_80:.4f} at 80 dB.",
        ),
        "monotone": (
            "It increases all the way.",
            "At a = 0.99 it dips from {before:.4f} at −5 dB to {after:.4f} at 0 dB. "
            "The proof concerns only the limit.",
        ),
        "mean_log": (
            "The proof takes the mean of log f to be 0.",
            "At a = 0.9 it is {value:.4f}, which is log(1 − a²). This constant is small beside log SNR, so "
            "the limit survives.",
        ),
    },
    "The authors’ sequel": {
        "zero_db": (
            "With false alarms fixed, some correlation helps below 0 dB, and above 0 dB it always hurts.",
            "It stops helping at {onset:z.2f} dB. At −10 dB, a = {a:.2f} gives {gain:.1f} times the miss "
            "exponent of a white signal.",
        ),
    },
}
_IF_NOT = {"low_snr": "In part", "monotone": "Correction", "mean_log": "Correction"}


def claims(found: dict[str, Finding]) -> html.Div:
    def row(name: str, claim: str, evidence: str) -> html.Tr:
        verdict, tone = ("Holds", "yes") if found[name].holds else (_IF_NOT.get(name, "Does not hold"), "no")
        badge, computed = (
            html.Span(verdict, className=f"verdict {tone}"),
            evidence.format(**found[name].numbers),
        )
        return html.Tr([html.Th(claim, scope="row"), html.Td(badge), html.Td(fmt.minus(computed))])

    notes = (
        f"“Near optimal” is taken to mean an ARE of {found['high_snr'].numbers['near_optimal']} or more.",
        "Its conclusion stands for the paper’s signals. Two details need correcting.",
        "Sung, Tong and Poor, “Neyman–Pearson detection of Gauss–Markov signals in noise”.",
    )
    head = html.Thead(html.Tr([html.Th(x, scope="col") for x in ("The paper says", "Verdict", "We compute")]))
    cards = []
    for (title, made), words in zip(_CLAIMS.items(), notes, strict=True):
        body = html.Tbody([row(name, *texts) for name, texts in made.items()])
        cards.append(card(title, note(words), html.Table([head, body], className="claims")))
    return box("stack", *cards)


def chain_formula(iq: bool) -> Component:
    reading = r"\operatorname{Re}\, \bar y_i" if iq else "y_i"
    return prose(
        f"$$\nC_i = C_{{i-1}} + {reading} (b_0 y_i + 2 b_1 y_{{i-1}} + \\dots + 2 b_m y_{{i-m}})\n$$"
    )


class Chain(NamedTuple):
    """The term that each sensor adds, the threshold, how many have added theirs, and the detector's role."""

    terms: list[float]
    threshold: float
    at: int
    role: str

    @property
    def sums(self) -> list[float]:
        return np.cumsum(self.terms).tolist()


class Stopping(NamedTuple):
    """Wald's test along the same row: its sums until it stops, and its thresholds."""

    sums: list[float]
    lower: float
    upper: float


def chain_sentence(row: Chain, present: bool) -> html.P:
    (terms, threshold, at, role), sums = row, row.sums
    total, says = fmt.fixed(sums[at - 1], 2), sums[-1] >= threshold
    if at < len(sums):
        return say(f"Sensor {at} adds {fmt.fixed(terms[at - 1], 2)} and passes on {strong(total, role)}.")
    decision = strong("it decides “signal”." if says else "it decides “noise”.", role)
    outcome = "right" if says == present else "a miss" if present else "a false alarm"
    return say(
        f"The last sensor holds the statistic, {total}, which is {'at or above' if says else 'below'} the "
        f"threshold of {fmt.fixed(threshold, 2)}: {decision} That is {outcome}."
    )


def chain_notes(scenario: Scenario, role: str) -> list[html.P]:
    if not scenario.worst:
        return []
    built = (
        f"the robust detector, built for the worst case for {scenario.unknowns}"
        if role == "robust"
        else "the tuned detector, since none works in the worst case"
    )
    return [note(f"The sensors run {built}. Their readings are one draw at the nominal values.")]


def sensor_row(readings: Sequence[complex], row: Chain, m: int) -> list[Component]:
    terms, _, at, role = row

    def sensor(number: int) -> html.Li:
        state = (
            "active" if number == at else "heard" if at - m <= number < at else "done" if number < at else ""
        )
        term = fmt.minus(f"{terms[number - 1]:+.2f}") if number <= at else "·"
        reading = re.sub(r" (.) ", r" \1", fmt.fixed(readings[number - 1], 2))
        parts = [html.Small(number), html.Strong(reading), html.Span(term)]
        return html.Li(parts, className=state)

    legend = (
        "Each sensor shows its reading, and below it the term that it adds. "
        "Outlined sensors lend their readings to the filled one."
    )
    return [
        html.Ol([sensor(number) for number in range(1, len(readings) + 1)], className=f"sensors {role}"),
        note(legend),
    ]


def _running(
    row: Chain, sums: Sequence[float], title: str, reading: str, levels: dict[str, float], unit: str = ""
) -> Figure:
    """A sum as far as it has come, on axes that hold all of it and the `levels` that it is compared with."""
    terms, shown = np.diff([0, *sums]), sums[: row.at]
    x = list(range(1, len(shown) + 1))
    traces = [
        bars("muted", "Term added", x, terms[: row.at], width=0.4, marker={"color": colour("guide")}),
        line(row.role, "Running sum", x, shown),
        dots(row.role, "Passed on", x[-1:], shown[-1:], 12),
    ]
    reach = np.r_[0, list(levels.values()), terms, sums]
    room = 0.16 * (np.ptp(reach) or 1)
    y = axis(f"Running sum{unit}", range=[reach.min() - room, reach.max() + room], zeroline=True)
    x_axis = axis("Sensor", dtick=2, range=[0.4, len(row.terms) + 0.6], showgrid=False)
    shapes = [rule(y=level, text=words) for words, level in levels.items()]
    return figure(title, reading, traces, x_axis, y, shapes=shapes)


def chain_figure(row: Chain) -> Figure:
    reading = "Only its last value is compared with the threshold."
    return _running(row, row.sums, "The sum along the row", reading, {"threshold": row.threshold})


def stopping_figure(row: Chain, test: Stopping | None) -> Figure:
    title = "The same row, stopping early"
    if not test:
        return _running(row, [], title, "No such test works in this worst case.", {})
    sums, lower, upper = test
    if row.at >= len(sums) and not lower < sums[-1] < upper:
        reading = f"Sensor {len(sums)} is sure, and decides “{'signal' if sums[-1] > 0 else 'noise'}”."
    else:
        reading = "Wald’s test, for errors of 0.01: no sensor is sure yet."
    return _running(row, sums, title, reading, {"decide “signal”": upper, "decide “noise”": lower}, " (nats)")
