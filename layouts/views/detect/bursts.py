"""What the search for bursts found and chose, in words."""

import re

from dash import html
from dash.development.base_component import Component

from ... import formatting as fmt
from ...widgets import button, note, table
from .results import FoundBursts, Overview
from .timeline import frequency_unit
from .words import counted, length

_MOST_CARRIERS = 12
_MINUS = re.compile(r"(?<= )-(?=\d)")
FINDER_DEFAULTS = {"find_false": None, "find_low": "", "find_high": "", "find_shortest": "", "find_gap": ""}


def sentence(overview: Overview, found: FoundBursts, is_narrowed: bool) -> list[Component]:
    """`is_narrowed` tells that the user has changed a setting, which may be what hides the bursts."""
    lengths = [stop - start for start, stop in zip(found.start, found.stop, strict=True)]
    words: list[Component | str] = ["The search finds "]
    if lengths:
        shortest, longest = (length(overview, pick(lengths)) for pick in (min, max))
        span = f"from {shortest} to {longest}"
        if shortest == longest:
            span = shortest if len(lengths) == 1 else f"each {shortest}"
        words += [html.Strong(counted(len(lengths), "burst"), className="burst"), f", {span} long"]
    else:
        words.append(html.Strong("no burst"))
    if found.carriers:
        words += [", and ", html.Strong(counted(len(found.carriers), "steady carrier"))]
    parts: list[Component] = [html.P([*words, "."])]
    if not lengths and is_narrowed:
        back = button("Use the defaults", to=FINDER_DEFAULTS)
        parts.append(note(["Your settings may be leaving some out. ", back], "warning"))
    return parts + [note(str(text), "warning") for text in found.warnings]


def choices(found: FoundBursts) -> list[Component]:
    return [html.Ul([html.Li(_MINUS.sub("−", text)) for text in found.notes])]


def carriers(overview: Overview, found: FoundBursts) -> list[Component]:
    if not found.carriers:
        return []
    size, unit = frequency_unit(overview)
    strongest = sorted(found.carriers, key=lambda each: -each.snr_db)[:_MOST_CARRIERS]
    rows = [
        [
            " to ".join(fmt.minus(f"{edge / size:.3g}") for edge in (each.low, each.high)),
            *(f"{overview.time(end):,.{3 if overview.rate else 0}f}" for end in (each.start, each.stop)),
            fmt.minus(f"{each.snr_db:.1f}"),
        ]
        for each in sorted(strongest, key=lambda each: each.low)
    ]
    headings = [f"Band ({unit})", f"From ({overview.unit})", f"To ({overview.unit})", "SNR (dB)"]
    words = "A carrier that stays on is part of the background, so it is not counted as a burst."
    if len(rows) < len(found.carriers):
        words += f" These are the strongest {len(rows)} of {len(found.carriers):,}."
    return [html.H3("Steady carriers"), table(headings, rows, "Steady carriers"), note(words)]
