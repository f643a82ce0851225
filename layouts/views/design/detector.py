"""Design's Detector tab: the weights, and how they score."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from ... import formatting as fmt
from ...plotting import (
    Figure,
    Values,
    axis,
    colour,
    detector_names,
    dots,
    figure,
    frequency_axis,
    line,
    round_step,
    rule,
)
from ...results import ByDetector, Fields, Scenario, coefficients_of
from ...widgets import (
    box,
    button,
    key,
    note,
    table,
)
from .. import worst_case
from ..compare import coefficient_list

# How far the rate functions are drawn above the threshold, in multiples of T̄₀'s distance below it.
_WIDEST_MARGIN = 18


def tuned_summary(design: Fields) -> list[Component]:
    numbers = [
        *(fmt.significant(design[name]) for name in ("exponent", "limit0", "limit1")),
        fmt.efficiency(design["are"]),
    ]
    scores = table(
        ["Detector", "E₀ = E₁", "T̄₀", "T̄₁", "ARE"],
        [[key("banded", "Tuned"), *numbers]],
        "The tuned detector’s scores",
    )
    return [scores, coefficient_list(coefficients_of(design))]


def constraint_summary(kept: Fields, free: Fields, lowest: float, nonnegative: bool) -> list[Component]:
    state = f"The sidebar’s switch has it {'on' if nonnegative else 'off'}."
    flip = button(f"Turn it {'off' if nonnegative else 'on'}", to={"nonnegative": not nonnegative})
    text: worst_case.Words
    if not kept["constrained"]:
        text = [
            html.Strong("It does not bind here."),
            " The best detector has g(ω) ≥ 0 anyway, so it costs nothing. ",
        ]
    else:
        text = [
            html.Strong("It binds here."),
            f" Left free, g(ω) would dip to {fmt.significant(lowest, 3)}. "
            f"The ARE is {fmt.efficiency(kept['are'])} with the "
            f"constraint and {fmt.efficiency(free['are'])} without, "
            f"so it costs {fmt.extra_samples(kept['are'] / free['are'])}. ",
        ]
    return [html.P([*text, state]), box("row", flip)]


def symbol_figure(
    omega: Values,
    symbols: Sequence[tuple[str, str, Values]],
    spectrum: Values | None = None,
    whitened: bool = False,
    worst: bool = False,
) -> Figure:
    """`symbols` holds (role, name, g) for each detector. `whitened` tells that the noise is coloured.

    With `worst`, the detectors' scales have nothing in common, so each g has been scaled to a largest of 1.
    """
    shown = "Spectrum f/w, whitened" if whitened else "Spectrum f(ω)"
    traces = [line(role, name, omega, g) for role, name, g in symbols]
    reading = "How much each detector weighs each frequency."
    more: dict[str, Any] = {}
    y = axis("Weight g(ω), scaled to 1" if worst else "Weight g(ω)", rangemode="tozero", zeroline=True)
    if spectrum is not None:
        # The two axes share their zero, even where g goes negative.
        top, peak = max(max(g) for _, _, g in symbols), max(spectrum)
        reach = (1.1 * min(0, *(min(g) for _, _, g in symbols)) / top, 1.05)
        y["range"], step = [top * end for end in reach], round_step(peak / 5)
        shade: dict[str, Any] = {"fill": "tozeroy", "fillcolor": colour("wash"), "yaxis": "y2"}
        traces.insert(
            0, line("muted", f"Signal {shown[0].lower()}{shown[1:]}, right axis", omega, spectrum, 1, **shade)
        )
        more = {
            "yaxis2": axis(
                shown,
                side="right",
                overlaying="y",
                showgrid=False,
                zeroline=False,
                range=[peak * end for end in reach],
                tickvals=[step * at for at in range(6)],
            )
        }
        reading = "The closer the tuned weights follow the optimal ones, the higher the ARE."
    if worst:
        reading = "A detector whose weights average out near 0 cares little about the noise level."
    x = frequency_axis(iq=omega[0] < 0)
    return figure("Weight at each frequency", reading, traces, x, y, **more)


def rates_figure(rates: Fields, design: Fields, role: str = "banded") -> Figure:
    """The rate functions against the margin z, on which the table's T̄₀ and T̄₁ lie."""
    z, exponent, limits = rates["z"], design["exponent"], [design["limit0"], design["limit1"]]
    # With a strong signal, T̄₁ lies so far out that showing it would crush the rest against the threshold.
    right = min(max(z), -_WIDEST_MARGIN * limits[0]) if limits[0] < 0 else max(z)
    traces = [
        line("muted", "I₀, noise alone", z, rates["idle"], legendgroup="i0"),
        line(role, "I₁, with the signal", z, rates["active"], legendgroup="i1"),
    ]
    if limits[1] > right:
        far = [f"T̄₁ = {fmt.significant(limits.pop(), 3)} →"]
        traces.append(
            dots("ink", "Label of T̄₁", [right], [exponent], mode="text", text=far, textposition="top left")
        )
    named = {"mode": "markers+text", "text": ["T̄₀", "T̄₁"][: len(limits)], "textposition": "top center"}
    traces.append(dots("ink", "Limits", limits, [0] * len(limits), 7) | named)
    if exponent:
        crossing = {"mode": "markers+text", "text": ["   E₀ = E₁"], "textposition": "middle right"}
        traces.append(dots(role, "E₀ = E₁", [0], [exponent]) | crossing)
        reading = "Each curve is zero at its limit. Its height at the threshold, z = 0, is the exponent."
        y = axis("Rate (nats a sample)", range=[0, 2.2 * exponent])
    else:
        reading = "T̄₁ is not above T̄₀, so no threshold can lie between them."
        y = axis("Rate (nats a sample)", rangemode="tozero")
    x = axis("Margin z over the threshold", range=[min(z), right])
    return figure("Rate functions", reading, traces, x, y, shapes=[rule(x=0)])


def worst_case_sentence(
    scenario: Scenario, counts: ByDetector, failures: Mapping[str, str], point: ByDetector, goal: str
) -> html.P:
    opening = worst_case.opening(scenario)
    others = worst_case.failing({role: why for role, why in failures.items() if role in ("banded", "ratio")})
    if point["robust"]["exponent"] == 0:
        return html.P([opening, html.Strong(f"no banded detector with m\xa0=\xa0{scenario.m} works"), "."])
    needs = "over 10⁹" if "robust" in failures else fmt.samples(counts["robust"])
    return html.P(
        [
            f"{opening}the robust detector has an ARE of ",
            html.Strong(fmt.efficiency(point["robust"]["are"]), className="robust"),
            " and needs ",
            html.Strong(needs, className="robust"),
            f" samples for {goal}. {others}",
        ]
    )


def worst_case_summary(
    scenario: Scenario, point: ByDetector, counts: ByDetector, walls: worst_case.Walls
) -> list[Component]:
    rows = [
        [
            key(role, label),
            fmt.significant(point[role]["exponent"], 4),
            fmt.efficiency(point[role]["are"]),
            worst_case.wall_text(walls[role]),
            fmt.samples(counts[role]),
        ]
        for role, label in detector_names(scenario.m, point).items()
    ]
    parts: list[Component] = [
        table(["Detector", "E", "ARE", "Wall", "Samples"], rows, "Each detector in the worst case")
    ]
    if any(counts[role]["value"] and not point[role]["exponent"] for role in point):
        parts.append(
            note(
                "E is for each detector’s usual threshold. A false-alarm rate moves it, so a "
                "detector above its wall can reach the target where E is 0."
            )
        )
    if not point["robust"]["exponent"]:
        return parts
    return [
        *parts,
        note("The robust detector’s coefficients:"),
        coefficient_list(coefficients_of(point["robust"])),
    ]


def worst_case_constraint(scenario: Scenario, kept: Fields, free: Fields) -> list[Component]:
    """`kept` and `free` hold the tuned detector's design and count, with the constraint and without."""

    def outcome(found: Fields) -> str:
        return f"needs {fmt.samples(found)} samples" if found["value"] else "never reaches the target"

    text: worst_case.Words
    if not kept["constrained"]:
        text = [html.Strong("It does not bind here."), " The tuned detector has g(ω) ≥ 0 anyway. "]
    elif not (kept["value"] or free["value"]):
        text = [
            html.Strong("It binds here."),
            " In the worst case, the tuned detector never reaches the target with it or without it. ",
        ]
    else:
        text = [
            html.Strong("It binds here."),
            f" In the worst case, the tuned detector {outcome(kept)} with the constraint, and "
            f"{outcome(free)} without. ",
        ]
    flip = button(
        f"Turn it {'off' if scenario.nonnegative else 'on'}", to={"nonnegative": not scenario.nonnegative}
    )
    return [html.P([*text, "The ratio and robust detectors are free of it."]), box("row", flip)]


def binding_cases(scenario: Scenario, report: Fields) -> list[Component]:
    """The cases that limit the robust detector, or those that no detector can tell apart."""
    cases = sorted(report["cases"], key=lambda case: (case["signal"] is not None, -case["weight"]))
    rows = [
        [
            fmt.capital(worst_case.case_text(scenario, case)),
            "false alarms" if case["signal"] is None else "misses",
        ]
        for case in cases
    ]
    words = (
        "The robust detector does worst in these cases, and equally so. They are "
        "what to measure more closely."
    )
    if not report["separable"]:
        words = (
            "These cases clash: whatever the weights, the noise looks at least as much like a signal "
            "as the signal does."
        )
    return [
        table(["Case", "Worst for"], rows, "The binding cases"),
        note(words),
    ]


def narrowing_table(gains: Sequence[Fields], now: Fields) -> list[Component]:
    """What the robust detector would need with each range halved, or gone. `now` is its present count."""

    def cell(found: Fields) -> list[Component | str]:
        saved = 100 * (1 - found["value"] / now["value"]) if found["value"] and now["value"] else None
        change = "" if saved is None else f"{abs(saved):.0f} % {'more' if saved <= -0.5 else 'fewer'}; "
        return [fmt.samples(found), note(f"{change}E\xa0=\xa0{fmt.significant(found['exponent'], 3)}")]

    rows = [
        [
            "Noise level" if each["name"] == "level" else f"Range of {each['name']}",
            cell(each["halved"]),
            cell(each["known"]),
        ]
        for each in gains
    ]
    words = "The samples that the robust detector would need, with the other ranges as they are. "
    return [
        table(["Narrowed", "To half", "To one value"], rows, "What narrowing each range would win"),
        note(f"{words}It now needs {fmt.samples(now) if now['value'] else 'over 10⁹'}."),
    ]


def narrowing_pending() -> html.P:
    return note("Designing for each narrower range…")
