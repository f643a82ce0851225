"""Tests that end by themselves: Wald's, when it is sure, and CUSUM, when the signal begins."""

from collections.abc import Mapping, Sequence

from dash import html
from dash.development.base_component import Component

from detection_core import ChangeDetector, SequentialTest
from detection_core.sequential import RunLengths, SumPath
from detection_core.studies import Needed

from .. import formatting as fmt
from ..plotting import Figure, Trace, axis, dots, figure, line, rule
from ..results import Scenario
from ..widgets import box, card, control, lane, note, plot, say, slot, strong, table
from . import worst_case
from .toolbars import downloads

BANDWIDTHS, _DASHES = (0, 1, 4, 16), ("dot", "dash", "longdash", "solid")
_CASES = ("Noise alone", "With the signal")


def _lane(ending: str, controls: Sequence[html.Div], title: str, use: str) -> html.Div:
    """`title` is that of the table of lengths, and `use` says how the exported test is used."""
    variance = box("toolbar", control("variance", f"{ending}-"))
    export = card("Export this test", note(use), variance, downloads(f"{ending}."))
    return lane(
        ending,
        slot(f"{ending}-sentence", "sentence", live=True),
        box("toolbar stacked", *controls, control("seed", f"{ending}-")),
        box("pair tall", plot(f"{ending}-paths"), plot(f"{ending}-lengths")),
        box("pair", card(title, slot(f"{ending}-table")), export),
        when=f"ending={ending}",
    )


def layout() -> list[html.Div]:
    sure = control("error", "sure-"), control("rule", "sure-"), control("alpha", "sure-", "rule=false_alarm")
    onset = control("interval"), slot("onset-progress")
    return [
        _lane("sure", sure, "Samples until it stops", "It takes samples in pieces of any size."),
        _lane("onset", onset, "Samples from the onset to the alarm", "It starts afresh after each alarm."),
    ]


def length_table(
    test: SequentialTest | ChangeDetector, lengths: Sequence[RunLengths], ripple: float
) -> list[Component]:
    """The last of `lengths` is with the signal, and any before it without. It tolerates this `ripple`."""
    rows = [
        [name, *map(fmt.about, (each.mean, *map(each.quantile, (0.5, 0.9, 0.99))))]
        for name, each in zip(_CASES[-len(lengths) :], lengths, strict=True)
    ]
    if isinstance(test, SequentialTest):
        ending = f"It stops at a sum of {fmt.significant(test.upper, 4)} or {fmt.significant(test.lower, 4)}"
        tolerance = worst_case.ripple_words(ripple)
    else:
        ending = f"It raises an alarm at a sum of {fmt.significant(test.threshold, 4)}"
        tolerance = worst_case.ripple_words(ripple, "False alarms come twice as often")
    gain = f"The signal adds {fmt.significant(test.information, 3)} nats a sample on average"
    words = f"{ending}. {gain}. Lengths are simulated. {tolerance}"
    return [table(["Truth", "Mean", "Median", "9 runs in 10", "99 in 100"], rows, "Run lengths"), note(words)]


def _paths(role: str, name: str, paths: Sequence[SumPath]) -> list[Trace]:
    """Thin lines under one legend entry, with a dot where each ends."""
    lines = [
        line(role, f"{name}, run {at + 1}", path.samples, path.sums, 1.25, "solid", showlegend=not at)
        | {"meta": name, "opacity": 0.75, "hoverinfo": "skip"}
        for at, path in enumerate(paths)
    ]
    ends = [float(path.samples[-1]) for path in paths], [float(path.sums[-1]) for path in paths]
    return [*lines, dots(role, f"{name}, ends", *ends, 7, "circle")]


def _sum_axis(traces: Sequence[Trace], low: float, high: float) -> dict[str, object]:
    """It holds these ends, and the last step of every run, which can overshoot a threshold by far."""
    sums, room = [y for trace in traces for y in trace["y"]], 0.03 * (high - low)
    reach = [min(low, min(sums) - room) if low else 0, max(high, max(sums) + room)]
    return axis("Running sum (nats)", range=reach, zeroline=True)


def _fixed_rule(n: float | None) -> list[dict[str, object]]:
    return [rule(x=n, text=f"fixed n = {n:,.0f}", end=False, left=True)] if n else []


def sure_sentence(
    scenario: Scenario, lengths: Sequence[RunLengths], fixed: Needed, goal: str
) -> list[html.P]:
    idle, active = (fmt.about(each.mean) for each in lengths)
    words = (
        f"For {goal}{scenario.worst}, a test with m\xa0=\xa0{scenario.m} that stops when it is sure takes "
        f"about {strong(active, scenario.lead)} samples with the signal and {strong(idle)} without. "
    )
    if fixed.value:
        words += f"The {worst_case.name(scenario.lead)} detector needs a fixed {strong(fmt.needed(fixed))}."
    return [say(words), *worst_case.filter_notes(scenario, fixed.value)]


def sure_paths_figure(
    test: SequentialTest, paths: Sequence[Sequence[SumPath]], n: float | None, role: str
) -> Figure:
    traces = [*_paths("muted", _CASES[0], paths[0]), *_paths(role, _CASES[1], paths[1])]
    longest, span = max(n or 0, *(trace["x"][-1] for trace in traces)), test.upper - test.lower
    shapes = [rule(y=test.upper, text="“signal”", yanchor="bottom"), rule(y=test.lower, text="“noise”")]
    shapes += [each | {"yref": "y", "y0": test.lower, "y1": test.upper} for each in _fixed_rule(n)]
    return figure(
        "The evidence, sample by sample",
        "Each run stops where its sum first meets a threshold, and decides.",
        traces,
        axis("Samples so far", range=[0, 1.04 * longest]),
        _sum_axis(traces, test.lower - 0.2 * span, test.upper + 0.2 * span),
        shapes=shapes,
    )


def lengths_figure(lengths: Sequence[RunLengths], n: float | None, role: str) -> Figure:
    traces = [
        line(tint, name, each.samples, 1 - each.running, 2.25, "solid")
        for tint, name, each in zip(("muted", role), _CASES, lengths, strict=True)
    ]
    longest = max(n or 0, *(each.quantile(0.99) for each in lengths))
    return figure(
        "The spread of the stopping time",
        "Most runs stop before the fixed n, though a rare one can go past it."
        if n
        else "Further left is sooner.",
        traces,
        axis("Samples so far", range=[0, 1.1 * longest]),
        axis("Runs that have stopped", range=[0, 1.04], tickformat=".0%"),
        shapes=_fixed_rule(n),
        hovermode="x unified",
    )


def onset_sentence(scenario: Scenario, delays: RunLengths, interval: float) -> html.P:
    return say(
        f"With a false alarm every {interval:,.0f} samples{scenario.worst}, a change detector with "
        f"m\xa0=\xa0{scenario.m} notices the signal about {strong(fmt.about(delays.mean), scenario.lead)} "
        "samples after it begins."
    )


def onset_paths_figure(watch: ChangeDetector, paths: Sequence[SumPath], role: str) -> Figure:
    return figure(
        "The evidence, sample by sample",
        "The sum is held at 0 or above. Noise keeps it low, and the signal makes it climb.",
        traces := _paths(role, "Signal from sample 0", paths),
        axis("Samples since the onset"),
        _sum_axis(traces, 0, 1.2 * watch.threshold),
        shapes=[
            rule(y=watch.threshold, text="alarm", end=False, yanchor="bottom"),
            rule(x=0, text="onset", left=True),
        ],
    )


def delays_figure(
    scenario: Scenario,
    intervals: Sequence[float],
    curves: Mapping[int, Sequence[float | None]],
    interval: float,
    delay: float,
) -> Figure:
    """`curves` holds the mean delays of each bandwidth so far. `delay` is that at the chosen `interval`."""
    looks = {m: ("muted", 1.5, dash) for m, dash in zip(BANDWIDTHS, _DASHES, strict=True)}
    looks[scenario.m] = scenario.lead, 2.5, "solid"
    traces = [
        line(looks[m][0], f"m = {m}", intervals, curves[m], *looks[m][1:], legendgroup=f"m{m}")
        for m in sorted(curves)
    ]
    return figure(
        "Delay against the false-alarm interval",
        "Lower is better. Rarer false alarms cost little delay. Click to choose an interval.",
        [*traces, dots(scenario.lead, "Chosen interval", [interval], [delay], 13)],
        axis("Mean samples between false alarms", True),
        axis("Mean delay (samples)", rangemode="tozero"),
        click={"x": "interval"},
    )
