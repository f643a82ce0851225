"""The rows that show at a glance how a file was read."""

from itertools import groupby

import numpy as np

from ...reading.model import Preview, PreviewRow
from .table import ChosenData, Table

_FIRST, _LAST = 3, 2
_LONGEST_RUN, _MOST_RUNS, _MOST_COLUMNS = 4, 6, 14


def _abridged(skipped: list[PreviewRow]) -> list[PreviewRow]:
    """Long runs of skipped lines, with their middle left out."""
    rows = []
    runs = [
        list(run) for _, run in groupby(sorted(skipped, key=lambda row: row.line), lambda row: row.skipped)
    ]
    for run in runs if len(runs) <= _MOST_RUNS else runs[: _MOST_RUNS - 1] + runs[-1:]:
        rows += run if len(run) <= _LONGEST_RUN else run[: _LONGEST_RUN - 2] + run[-1:]
    return [row._replace(cells=(" ".join(" ".join(row.cells).split())[:120],)) for row in rows]


def preview(table: Table, selection: ChosenData, doubted: list[PreviewRow]) -> Preview:
    """The first and last rows of `selection`, among those left out."""
    size = selection.values.size
    ends = selection.rows_of(np.array([0, size - 1]))
    first, last = int(ends.min()), int(ends.max())
    positions = {*range(first, min(first + _FIRST, last + 1)), *range(max(last + 1 - _LAST, first), last + 1)}
    rows = {table.line_of(at): PreviewRow(table.line_of(at), table.cells(at)) for at in positions}
    rows |= {row.line: row for row in doubted[:9]}

    chosen = [table.columns.index(column) for column in selection.sources]
    axis = table.columns.index(selection.axis_source) if selection.axis_source else None
    filled = [
        at
        for at, column in enumerate(table.columns)
        if column.name or any(row.cells[at : at + 1] not in ((), ("",)) for row in rows.values())
    ]
    wanted = dict.fromkeys([*([] if axis is None else [axis]), *chosen, *filled])
    shown = sorted(list(wanted)[: min(max(len(chosen) + 2, 7), _MOST_COLUMNS)])
    narrowed = [
        row._replace(cells=tuple(row.cells[at] if at < len(row.cells) else "" for at in shown))
        for row in rows.values()
    ]
    return Preview(
        table.row_word,
        tuple(table.columns[at].name or f"Column {at + 1}" for at in shown),
        tuple(shown.index(at) for at in chosen if at in shown),
        None if axis is None else shown.index(axis),
        tuple(sorted(_abridged(table.skipped) + narrowed, key=lambda row: row.line)),
    )
