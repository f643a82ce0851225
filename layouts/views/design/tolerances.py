"""What the receiver's tolerances cost: the lower half of Design's Detector tab."""

from collections.abc import Mapping

import numpy as np
from dash import html
from dash.development.base_component import Component
from numpy.typing import NDArray

from detection_core.studies import Needed, WorstCase

from ... import formatting as fmt
from ...controls.settings import UNCERTAIN
from ...plotting import NAMES, Figure, axis, colour, detector_names, figure, frequency_axis, line
from ...results import Scenario
from ...widgets import box, card, key, lane, note, plot, slot, table
from .. import worst_case

Floats = NDArray[np.float64]
# The samples that a detector needs, and its exponent.
Outcome = tuple[Needed, float]
_NARROWED = {"level": "Noise level", "ripple": "Noise ripple"}


def layout() -> html.Div:
    return lane(
        "tolerances",
        box("pair", plot("worst-noise"), card("Walls and samples", slot("tolerances-counts"))),
        box(
            "pair",
            card("The cases that bind", slot("tolerances-cases", "cases")),
            card("What is worth measuring better", slot("tolerances-narrowing")),
        ),
        when=UNCERTAIN,
    )


def noise_figure(role: str, omega: Floats, g: Floats, noises: tuple[Floats, Floats]) -> Figure:
    """`noises` are the worst spectra without the signal and with it, in dB over the nominal one."""
    reach = 1.25 * float(np.abs(noises).max()) or 1
    weights = line(role, f"{NAMES[role]} weights", omega, g / np.abs(g).max(), yaxis="y2")
    traces = [
        weights | {"fill": "tozeroy", "fillcolor": colour("wash")},
        line("ink", "Worst for false alarms", omega, noises[0], 1.75),
        line("yours", "Worst for misses", omega, noises[1], 1.75),
    ]
    return figure(
        "The worst noise",
        "Noise mimics the signal where the weights are positive, and masks it elsewhere.",
        traces,
        frequency_axis(bool(omega[0] < 0)),
        axis("Noise over nominal (dB)", range=[-reach, reach], zeroline=True),
        yaxis2=axis(
            "Weight g(ω), scaled",
            side="right",
            overlaying="y",
            showgrid=False,
            zeroline=False,
            range=[-1.1, 1.1],
            tickvals=[-1, 0, 1],
        ),
    )


def count_table(
    scenario: Scenario, counts: Mapping[str, Needed], walls: worst_case.Walls, goal: str
) -> list[Component]:
    rows = [
        [key(role, label), worst_case.wall_text(walls[role]), fmt.needed(counts[role])]
        for role, label in detector_names(scenario.m, counts).items()
    ]
    reasons = worst_case.failing({role: each.cause.code for role, each in counts.items() if each.cause})
    return [
        table(["Detector", "SNR wall", "Samples"], rows, scenario.titled("walls and samples")),
        note(f"The samples are for {goal}{scenario.worst}. {reasons}"),
    ]


def binding_cases(scenario: Scenario, found: WorstCase) -> list[Component]:
    """The cases that limit the lead detector, or those that no detector can tell apart."""
    rows = [
        [
            fmt.capital(worst_case.case_text(scenario, case)),
            "false alarms" if case.signal is None else "misses",
        ]
        for case in found.cases
    ]
    words = f"The {worst_case.name(scenario.lead)} detector does worst in these cases, and equally so."
    if not found.separable:
        words = (
            "These cases clash: whatever the weights, the noise looks at least as much like a signal as the "
            "signal does."
        )
    return [table(["Case", "Worst for"], rows, "The binding cases"), note(words)]


def narrowing_table(gains: Mapping[str, tuple[Outcome, Outcome]], now: Needed) -> list[Component]:
    """`gains` has the outcome with each range halved, and with it gone. `now` is the present count."""

    def cell(found: Needed, exponent: float) -> list[Component | str]:
        saved = 100 * (1 - found.value / now.value) if found.value and now.value else None
        change = "" if saved is None else f"{abs(saved):.0f} % {'more' if saved <= -0.5 else 'fewer'}; "
        return [fmt.needed(found), note(f"{change}E\xa0=\xa0{fmt.significant(exponent, 3)}")]

    rows = [
        [_NARROWED.get(name, f"Range of {name}"), cell(*halved), cell(*known)]
        for name, (halved, known) in gains.items()
    ]
    words = "The samples that the robust detector would need, with the other tolerances as they are."
    return [
        table(["Narrowed", "To half", "To one value"], rows, "What narrowing each range would win"),
        note(f"{words} It now needs {fmt.needed(now)}." if now.value else words),
    ]


def narrowing_pending() -> html.P:
    return note("Designing for each narrower range…")
