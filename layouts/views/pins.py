"""Pinned scenarios side by side: their settings and their results, on the page and as CSV."""

import csv
import io
import zlib
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

from dash import html
from dash.development.base_component import Component

from detection_core import __version__
from detection_core.studies import Needed

from .. import formatting as fmt
from ..controls.setting_types import Choice, Flag, Number, Setting
from ..controls.settings import RECEIVER, SETTINGS
from ..plotting import NAMES
from ..results import Criterion, Scenario, Scores
from ..widgets import box, button, element, key, lane, note, slot, table

# The last of these is only in the file, and only where it is not 0.
_RESULTS = ("Exponent E", "ARE", "Samples", "Samples ±")


class Column(NamedTuple):
    """A scenario, the settings that make it, and each detector's exponents and samples needed."""

    scenario: Scenario
    settings: Mapping[str, object]
    scores: Mapping[str, Scores]
    counts: Mapping[str, Needed]

    def results(self, role: str) -> dict[str, tuple[str, object]]:
        """Each result as the page writes it, and its value for a file."""
        if role not in self.scores:
            return dict.fromkeys(_RESULTS, ("–", ""))
        scores, needed = self.scores[role], self.counts[role]
        texts = fmt.significant(scores.exponent, 4), fmt.efficiency(scores.are), fmt.needed(needed), ""
        values = scores.exponent, scores.are, needed.value or "never", needed.slack
        return dict(zip(_RESULTS, zip(texts, values, strict=True), strict=True))


def layout() -> html.Div:
    save = button(
        "CSV", "quiet", do="action", data_action="pins", aria_label="Download the pinned scenarios as CSV"
    )
    head = box("plot-head", html.H2("Pinned scenarios"), box("plot-tools", save))
    return lane("pins", box("card", head, slot("pins-table", "compact")), when="pins!=")


def _value(setting: Setting, value: object) -> str | float:
    """A setting's value in the page's words. Empty where a scenario does not use the setting."""
    if value is None:
        return ""
    if isinstance(setting, Choice):
        return setting.options[str(value)]
    if isinstance(setting, Flag):
        return "yes" if value else "no"
    if isinstance(setting, Number) and isinstance(value, int | float):
        return value
    if setting.name.endswith("model"):  # Its text is far too long to show. A checksum tells two apart.
        return f"model {zlib.crc32(str(value).encode()):08x}"
    # The bracket also stops a spreadsheet from taking the user's text for a formula.
    return f"[{' '.join(str(value).split()).strip('[]')}]"


def _settings(columns: Mapping[str, Column]) -> dict[str, list[str | float]]:
    """A row for each setting that a scenario uses, less the receiver's where all have the paper's."""
    rows = {}
    for name, setting in SETTINGS.items():
        used = [each.settings[name] for each in columns.values() if name in each.settings]
        if used and (name not in RECEIVER or any(value != setting.default for value in used)):
            unit = f" ({setting.unit})" if isinstance(setting, Number) and setting.unit else ""
            rows[setting.label + unit] = [
                _value(setting, each.settings.get(name)) for each in columns.values()
            ]
    return rows


def _roles(columns: Mapping[str, Column]) -> list[str]:
    return [role for role in NAMES if any(role in each.scores for each in columns.values())]


def tables(columns: Mapping[str, Column], error: float, criterion: Criterion) -> list[Component]:
    def cell(value: str | float, now: str | float) -> object:
        text = (value or "–") if isinstance(value, str) else fmt.plain(value)
        return text if value == now else element("Mark", text)

    rows = [[label, *(cell(value, row[0]) for value in row)] for label, row in _settings(columns).items()]
    parts = [table(["Setting", *columns], rows, "Settings of each pinned scenario")]
    for label in _RESULTS[:-1]:
        rows = [
            [key(role, NAMES[role]), *(each.results(role)[label][0] for each in columns.values())]
            for role in _roles(columns)
        ]
        parts.append(table([label, *columns], rows, f"{label} of each pinned scenario"))
    words = f"Marked settings differ from the present ones. Samples are for {criterion.goal(error)}"
    if uncertain := [name for name, each in columns.items() if each.scenario.worst]:
        words += f". Results are for the worst case in {fmt.listed(uncertain)}"
    return [box("quartet", *parts), note(f"{words}.")]


def csv_text(columns: Mapping[str, Column], error: float, criterion: Criterion) -> str:
    """The same table with every digit. "never" stands for no record of up to 10⁹ samples."""
    rows: dict[str, Sequence[object]] = {"quantity": list(columns), **_settings(columns)}
    rows["Worst case"] = ["yes" if each.scenario.worst else "no" for each in columns.values()]
    rule = {"alpha": criterion.false_alarm} if criterion.false_alarm else {"prior": criterion.prior}
    rows |= {SETTINGS[name].label: [value] * len(columns) for name, value in {"error": error, **rule}.items()}
    for label, role in product(_RESULTS, _roles(columns)):
        values = [each.results(role)[label][1] for each in columns.values()]
        if label != _RESULTS[-1] or any(values):
            rows[f"{label}, {NAMES[role]}"] = values
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([label, *row] for label, row in rows.items())
    return f"\ufeff# Detection Explorer {__version__}: Pinned scenarios\n{text.getvalue()}"
