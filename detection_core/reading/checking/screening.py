"""Acting on suspect values: setting them aside or keeping them, and saying which lines they are on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._support.checks import Integers, Samples
from ..model import Options, PreviewRow, Suspect
from ..tables.table import Picked, Table
from .suspects import Finding

_ROWS_SHOWN = 3


class Screened(NamedTuple):
    """The data after screening, with the positions of the empty rows among it."""

    picked: Picked
    blanks: Integers
    suspects: list[Suspect]
    rows: list[PreviewRow]


def _held(values: Samples, inserted: bool) -> str:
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


def screened(
    table: Table, picked: Picked, findings: list[Finding], options: Options, keep_places: bool
) -> Screened:
    """Suspects that are set aside become gaps, or are cut off where they end the data or held no place."""
    if not findings:
        return Screened(picked, table.blanks, [], [])
    values, suspects, shown = picked.values.copy(), [], []
    dropped, closed = np.zeros((2, values.size), dtype=bool)
    for positions, reason, sure, inserted, instead, stand_in in findings:
        drop = sure if options.suspects is None else options.suspects == "drop"
        rows, one = np.unique(picked.rows_of(positions)), positions.size == 1
        reason = reason.replace("includes", "is") if one else reason
        varied = np.unique(values[positions]).size > 1 or not (one or sure or stand_in)
        message = (
            f"{table.naming(rows)} hold{'s' * (rows.size == 1)} {_held(values[positions], inserted)}, which "
            f"{_plural(reason) if varied else reason}. {'It was' if one else 'They were'} "
            f"{'set aside' if drop else 'kept'}{', as asked' * (options.suspects is not None)}."
        )
        suspects.append(Suspect(tuple(table.numbered(rows)), message, drop))
        dropped[positions], closed[positions] = drop and instead is None, drop and inserted
        if drop and instead is not None:
            values[positions] = instead
        for row in rows[:_ROWS_SHOWN].tolist():
            why = f"{'set aside' if drop else 'kept'}: {reason}"
            shown.append(PreviewRow(table.numbered([row])[0], table.cells(row), doubt=why, dropped=drop))
    values[dropped] = np.nan
    start, stop = int(dropped.argmin()), values.size - int(dropped[::-1].argmin())
    if keep_places:
        # A code holds the place of a sample or a frequency, where a count or a total does not.
        coded = [each.positions for each in findings if each.stand_in]
        start = min([start, *(int(each[0]) for each in coded)])
        stop = max([stop, *(int(each[-1]) + 1 for each in coded)])
    left = start + np.flatnonzero(~closed[start:stop])
    kept = picked._replace(
        values=values[left],
        axis=picked.axis and replace(picked.axis, values=picked.axis.values[left]),
        rows=picked.rows_of(left),
    )
    blanks = np.searchsorted(left, table.blanks)
    # An empty row beside a subtotal is only spacing.
    spacing = np.isin(table.blanks, np.flatnonzero(closed)[:, None] + [0, 1])
    return Screened(kept, blanks[(blanks > 0) & (blanks < left.size) & ~spacing], suspects, shown)
