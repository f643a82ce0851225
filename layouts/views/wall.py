"""Samples needed against SNR: each detector's wall, and what an uncertain noise level costs."""

import math
from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from .. import formatting as fmt
from ..plotting import NAMES, Figure, axis, detector_names, dots, figure, line, rule
from ..results import ByDetector, Scenario
from ..snippets import snippet, values
from ..widgets import box, button, control, key, lane, note, plot, slot, table

TITLE = "Samples needed against SNR"
# For each detector, the SNRs along its curve and the counts found so far, with None for "no n is enough".
Curves = dict[str, tuple[Sequence[float], Sequence[float | None]]]
Walls = dict[str, float | None]


def layout() -> html.Div:
    reading = box(
        "card",
        html.H2("What the uncertainty costs"),
        slot("wall-reading", live=True),
        control("alpha", "wall-", when="rule=prior"),
    )
    return lane(
        "wall", box("pair wide-first", plot("wall", "large"), reading), when="uncertainty!=0 or walls=true"
    )


def wall_figure(
    scenario: Scenario, curves: Curves, walls: Walls, here: ByDetector, span: tuple[float, float]
) -> Figure:
    """`here` holds each detector's count at the sidebar's SNR."""
    names = detector_names(scenario.m, curves)
    finished = [name for name, (x, y) in curves.items() if len(x) == len(y)]
    traces = [line(name, names[name], *curves[name]) for name in finished]
    traces += [
        dots(name, f"{names[name]}, marked SNR", [scenario.snr_db], [found["value"]], cliponaxis=True)
        for name, found in here.items()
    ]
    shapes = [rule(x=wall, role=name) for name, wall in walls.items() if wall is not None and wall >= span[0]]
    reading = "Lower is better."
    if shapes:
        reading += " Each thin upright line is an SNR wall: left of it, no record is long enough."
    return figure(
        TITLE,
        reading,
        traces,
        axis("SNR (dB)", range=span),
        axis("Samples needed", True, range=[0, 8]) | {"dtick": 1, "minexponent": 0},
        click={"x": "snr"},
        pending=[name for name in curves if name not in finished],
        shapes=shapes,
    )


def _cost(name: str, here: ByDetector, known: ByDetector) -> str:
    now, before = here[name]["value"], known[name]["value"]
    if now is None or before is None:
        return "–" if before is None else f"over ×{10**9 // before:,}"
    return f"×{now / before:,.{2 if now < 10 * before else 0}f}"


def _advice(scenario: Scenario, here: ByDetector, known: ByDetector, walls: Walls) -> list[Component | str]:
    counts = {name: found["value"] or math.inf for name, found in here.items()}
    uncertainty, snr = fmt.plain(scenario.receiver.uncertainty_db), f"{fmt.plain(scenario.snr_db)} dB"
    blocked = [
        NAMES[name].lower() for name, wall in walls.items() if wall is not None and scenario.snr_db <= wall
    ]
    text: list[Component | str]
    if not scenario.receiver.uncertainty_db:
        text = [
            "The noise level is known, so there is no wall. Set an uncertainty under Receiver to see one. "
        ]
    elif blocked:
        listed = " and ".join(filter(None, [", ".join(blocked[:-1]), blocked[-1]]))
        verb = "detectors are below their walls" if blocked[1:] else "detector is below its wall"
        text = [
            f"At {snr}, with the level known to ±{uncertainty} dB, the {listed} {verb}: "
            "no record is long enough. "
        ]
    else:
        simple, banded = (_cost(name, here, known).replace("×", "") for name in ("simple", "banded"))
        text = [
            f"At {snr}, ±{uncertainty} dB multiplies the samples by {simple} for the simple detector, "
            f"and by {banded} for the tuned one. "
        ]
    # The optimal detector is the yardstick. It is not one that a receiver would run.
    best = min((name for name in counts if name != "optimal"), key=counts.__getitem__)
    if counts[best] == math.inf:
        return [*text, "None of the practical detectors meets the target. Calibrate the noise, or raise m."]
    pick = html.Strong(f"Pick the {NAMES[best].lower()} detector", className=best)
    return [
        *text,
        pick,
        f": it needs {fmt.count(counts[best])} samples, the fewest of those that are cheap to run.",
    ]


def reading(
    scenario: Scenario,
    here: ByDetector,
    known: ByDetector,
    walls: Walls,
    promise: tuple[float, float],
    by_prior: bool,
) -> list[Component]:
    """`known` holds the counts for a known level, and `promise` the false-alarm and miss rates."""
    rows = [
        [
            key(name, label),
            "none" if (wall := walls[name]) is None else fmt.decibels(wall),
            fmt.count(here[name]["value"], here[name]["slack"]) if here[name]["value"] else "never",
            _cost(name, here, known) if here[name]["value"] else "–",
        ]
        for name, label in detector_names(scenario.m, here).items()
    ]
    alpha, miss = map(fmt.target, promise)
    parts = [
        html.P(_advice(scenario, here, known, walls)),
        table(["Detector", "Wall", "Samples", "Cost"], rows, "Walls, and the samples needed"),
        note(
            f"For false alarms of {alpha} and misses of {miss}, at the worst level. The cost is against a "
            "known level, and “never” means not within 10⁹ samples."
        ),
    ]
    if "ratio" not in here:
        parts.append(note("There is no ratio detector here: the signal has no correlation for it to use."))
    if by_prior and scenario.receiver.uncertainty_db:
        words = (
            "These counts differ from the headline’s. The rest of this view sets the threshold by a prior, "
            "which can fail well above the wall. "
        )
        parts.append(note([words, button("Use the false-alarm rate", to={"rule": "false_alarm"})], "warning"))
    return parts


def python(scenario: Scenario, curves: Curves, promise: tuple[float, float], continues: bool) -> str:
    recipes = {
        "optimal": "Optimal()",
        "simple": "Simple()",
        "banded": "tuned",
        "ratio": f"Ratio({max(scenario.m, 1)})",
    }
    grids = "\n".join(values(f"snrs[{recipes[name]}]", tuple(x)) for name, (x, _) in curves.items())
    body = f"""
snrs = {{}}
{grids}


def needed(level, detector):
    there = Problem(signal, level, noise=noise)
    performance = there.performance(detector, false_alarm={promise[0]!r}, quick=True)
    return performance.samples_needed({promise[1]!r}).value


curves = plots[{TITLE!r}] = {{}}
for detector, levels in snrs.items():
    print(detector, "wall", snr_wall(signal, detector, noise=noise), "samples", needed(snr_db, detector))
    curves[f"{{detector}}, SNR"] = levels
    curves[str(detector)] = [needed(level, detector) for level in levels]
"""
    return snippet(body, scenario, continues)
