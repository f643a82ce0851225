"""Pinned scenarios side by side: their settings and their results, on the page and as CSV."""

import csv
import io
import zlib
from collections.abc import Callable, Mapping
from typing import NamedTuple

from dash import html
from dash.development.base_component import Component

from detection_core import __version__
from detection_core.studies import Needed

from .. import formatting as fmt
from ..controls.setting_types import Choice, Flag, Number, Setting
from ..controls.settings import RECEIVER, SETTINGS
from ..plotting import NAMES
from ..results import Criterion, Scenario
from ..widgets import box, button, element, key, lane, note, slot, table, unconverged


class Result(NamedTuple):
    exponent: float
    are: float
    converged: bool
    needed: Needed


class ScenarioColumn(NamedTuple):
    """A scenario, the settings that make it, and each detector's exponents and samples needed."""

    scenario: Scenario
    settings: Mapping[str, object]
    results: Mapping[str, Result]


class Comparison(NamedTuple):
    """The columns by name, and the target that their counts of samples are for."""

    columns: dict[str, ScenarioColumn]
    error: float
    criterion: Criterion


# How the page writes each result, and its value for a file.
_RESULTS: dict[str, Callable[[Result], str]] = {
    "Exponent E": lambda found: fmt.significant(found.exponent, 4),
    "ARE": lambda found: fmt.efficiency(found.are),
    "Samples": lambda found: fmt.needed(found.needed),
}
_SAVED: dict[str, Callable[[Result], object]] = {
    "Exponent E": lambda found: found.exponent,
    "ARE": lambda found: found.are,
    "Samples": lambda found: found.needed.value or "never",
    "Samples ±": lambda found: found.needed.slack,
}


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


def _settings(columns: Mapping[str, ScenarioColumn]) -> dict[str, list[str | float]]:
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


def _roles(columns: Mapping[str, ScenarioColumn]) -> list[str]:
    return [role for role in NAMES if any(role in each.results for each in columns.values())]


def tables(found: Comparison) -> list[Component]:
    columns = found.columns

    def cell(value: str | float, now: str | float) -> object:
        text = (value or "–") if isinstance(value, str) else fmt.plain(value)
        return text if value == now else element("Mark", text)

    settings = [[label, *(cell(value, row[0]) for value in row)] for label, row in _settings(columns).items()]
    results = [
        table(
            [label, *columns],
            [
                [
                    key(role, NAMES[role]),
                    *(text(each.results[role]) if role in each.results else "–" for each in columns.values()),
                ]
                for role in _roles(columns)
            ],
            f"{label} of each pinned scenario",
        )
        for label, text in _RESULTS.items()
    ]
    words = (
        f"Marked settings differ from the present ones. Samples are for {found.criterion.goal(found.error)}"
    )
    if uncertain := [name for name, each in columns.items() if each.scenario.worst]:
        words += f". Results are for the worst case in {fmt.listed(uncertain)}"
    parts = box(
        "quartet", table(["Setting", *columns], settings, "Settings of each pinned scenario"), *results
    )
    converged = all(each.converged for column in columns.values() for each in column.results.values())
    return [parts, note(f"{words}."), *([] if converged else [unconverged()])]


def csv_text(found: Comparison) -> str:
    """The same table with every digit. "never" stands for no record of up to 10⁹ samples."""
    columns, text = found.columns.values(), io.StringIO()
    alpha = found.criterion.false_alarm
    rows: list[list[object]] = [["quantity", *found.columns]]
    rows += [[label, *row] for label, row in _settings(found.columns).items()]
    rows.append(["Worst case", *("yes" if each.scenario.worst else "no" for each in columns)])
    rows.append([SETTINGS["error"].label, *[found.error] * len(columns)])
    rows.append(
        [SETTINGS["alpha" if alpha else "prior"].label, *[alpha or found.criterion.prior] * len(columns)]
    )
    for label, saved in _SAVED.items():
        for role in _roles(found.columns):
            values = [saved(each.results[role]) if role in each.results else "" for each in columns]
            if label in _RESULTS or any(values):
                rows.append([f"{label}, {NAMES[role]}", *values])
    csv.writer(text, lineterminator="\n").writerows(rows)
    return f"\ufeff# Detection Explorer {__version__}: Pinned scenarios\n{text.getvalue()}"
