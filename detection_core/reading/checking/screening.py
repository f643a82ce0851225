"""Acting on suspect values: setting them aside or keeping them, and saying which lines they are on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._support.checks import Integers, Samples
from ..._support.messages import Message
from ...files.tables.table import ChosenData, Table
from ..model import Options, PreviewRow, Suspect

_ROWS_SHOWN = 3


class Flagged(NamedTuple):
    """Values that may not be samples."""

    positions: Integers
    reason: Message  # It follows "which", as in "Line 7 holds −9999, which looks like a code".
    sure: bool = True  # They are no samples, and are dropped unless the user keeps them.
    inserted: bool = False  # They hold no sample's place either, so they leave no gap.
    instead: float | None = None  # What takes their place if they are dropped.
    stand_in: bool = False  # They are one value that stands for no reading, such as a code.


class Screened(NamedTuple):
    """The data after screening, with the positions of the empty rows among it."""

    selection: ChosenData
    blanks: Integers
    suspects: list[Suspect]
    rows: list[PreviewRow]


def _describe_values(values: Samples, inserted: bool) -> str:
    levels = np.unique(values)
    if levels.size > 3 and inserted:
        return f"values such as {values[0]:.6g}".replace("-", "−")
    if levels.size > 3:
        return f"values as far out as {levels[np.abs(levels).argmax()]:.6g}".replace("-", "−")
    return " and ".join(f"{level:.10g}" for level in levels).replace("-", "−")


def _plural(reason: str) -> str:
    verb, rest = reason.split(" ", 1)
    verb = {"is": "are", "does": "do", "carries": "carry"}.get(verb, verb.removesuffix("s"))
    return f"{verb} {rest.replace('its ', 'their ').replace(' of the period', 's of the periods')}"


def _report(
    table: Table, selection: ChosenData, flagged: Flagged, drop: bool, asked: bool
) -> tuple[Suspect, list[PreviewRow]]:
    """The warning about these values, and the first of their rows for the preview."""
    values, rows = selection.values[flagged.positions], np.unique(selection.rows_of(flagged.positions))
    one, action = values.size == 1, "dropped" if drop else "kept"
    reason = flagged.reason.replace("includes", "is") if one else str(flagged.reason)
    plural = np.unique(values).size > 1 or not (one or flagged.sure or flagged.stand_in)
    message = (
        f"{table.name_rows(rows)} {'holds' if rows.size == 1 else 'hold'} "
        f"{_describe_values(values, flagged.inserted)}, which {_plural(reason) if plural else reason}. "
        f"{'It was' if one else 'They were'} {action}{', as asked' if asked else ''}."
    )
    shown = [
        PreviewRow(table.line_of(row), table.cells(row), doubt=f"{action}: {reason}", dropped=drop)
        for row in rows[:_ROWS_SHOWN].tolist()
    ]
    return Suspect(tuple(map(table.line_of, rows.tolist())), flagged.reason.reworded(message), drop), shown


def screen_values(
    table: Table, selection: ChosenData, flagged: list[Flagged], options: Options, keep_places: bool
) -> Screened:
    """Suspects that are dropped become gaps, or are cut off where they end the data or held no place.

    With `keep_places`, a code at either end stays as a gap too, because the positions of the rest matter.
    """
    if not flagged:
        return Screened(selection, table.blanks, [], [])
    values, suspects, shown = selection.values.copy(), [], []
    dropped, closed = np.zeros((2, values.size), dtype=bool)
    for each in flagged:
        drop = each.sure if options.suspects is None else options.suspects == "drop"
        suspect, rows = _report(table, selection, each, drop, asked=options.suspects is not None)
        suspects.append(suspect)
        shown += rows
        if drop and each.instead is not None:
            values[each.positions] = each.instead
        elif drop:
            dropped[each.positions], closed[each.positions] = True, each.inserted
    values[dropped] = np.nan
    start, stop = int(dropped.argmin()), values.size - int(dropped[::-1].argmin())
    if keep_places:
        coded = [each.positions for each in flagged if each.stand_in]
        start = min([start, *(int(each[0]) for each in coded)])
        stop = max([stop, *(int(each[-1]) + 1 for each in coded)])
    left = start + np.flatnonzero(~closed[start:stop])
    kept = selection._replace(
        values=values[left],
        axis=selection.axis and replace(selection.axis, values=selection.axis.values[left]),
        rows=selection.rows_of(left),
    )
    blanks = np.searchsorted(left, table.blanks)
    # An empty row beside a subtotal is only spacing.
    spacing = np.isin(table.blanks, np.flatnonzero(closed)[:, None] + [0, 1])
    return Screened(kept, blanks[(blanks > 0) & (blanks < left.size) & ~spacing], suspects, shown)
