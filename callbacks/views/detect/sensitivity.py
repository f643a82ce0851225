"""The weak-signal plot, a detector at each step. The curves so far travel in the token."""

import numpy as np

from detection_core import InputError, ReadError
from detection_core import recordings as rec
from layouts.controls.detect import SCAN_DETECTORS
from layouts.views.detect import script, sensitivity
from layouts.views.detect.results import Search
from layouts.widgets import note

from ...dispatch.controls import BadInput, Controls
from ...dispatch.lanes import Answer
from . import search
from .opened import OpenRecording, on_recording

# A curve in a token: its trials and the burst's SNR, and then four rates at each SNR, with None for NaN.
Row = list[float | None]


def _measured(opened: OpenRecording, wanted: Search, role: str) -> Row:
    fits = wanted.fits
    assert fits.burst
    curve = rec.sensitivity(
        opened.recording,
        wanted.signal,
        wanted.snr_db,
        wanted.detectors[role],
        wanted.n,
        burst=fits.burst,
        quiet=fits.quiet,
        false_alarm=wanted.false_alarm,
        noise=fits.noise,
        offset=fits.offset,
        at=sensitivity.levels(wanted),
        quick=True,
    )
    row = np.r_[curve.trials, curve.burst_snr_db, curve.measured, curve.low, curve.high, curve.predicted]
    return [None if np.isnan(each) else each for each in row.tolist()]


def _curve(row: Row, levels: list[float]) -> rec.Sensitivity:
    values = np.array(row, float)
    measured, low, high, predicted = values[2:].reshape(4, -1)
    return rec.Sensitivity(np.array(levels), measured, low, high, predicted, int(values[0]), values[1])


def _rows_so_far(token: object, size: int) -> list[Row]:
    def is_number(value: object) -> bool:
        return isinstance(value, int | float) and abs(value) < 1e9

    def is_row(row: object) -> bool:
        if not (isinstance(row, list) and len(row) == size and all(map(is_number, row[:2]))):
            return False
        return all(each is None or is_number(each) for each in row)

    if not (isinstance(token, list) and len(token) < 3 and all(map(is_row, token))):
        raise BadInput("The curves’ progress is damaged.")
    return token


def _without_curves(wanted: Search, why: str) -> Answer:
    return Answer(
        {"weak": sensitivity.curves_figure(wanted, {}, [])}, {"detect-weak": note(why, "warning")}, "\n"
    )


@on_recording
def view(controls: Controls, opened: OpenRecording, token: object) -> Answer:
    """The first step only fades the old curves, so a drag costs nothing here until it ends."""
    wanted = search.requested_search(controls, opened)
    if wanted.fits.burst_snr_db is None:
        return _without_curves(
            wanted, "Mark a signal that is stronger than the noise, to add it to that noise."
        )
    levels = sensitivity.levels(wanted)
    if token is None:
        waiting = {"detect-weak": note("Adding the signal to the noise…")}
        return Answer(
            {"weak": sensitivity.curves_figure(wanted, {}, list(SCAN_DETECTORS))},
            waiting,
            script.sensitivity_lines(levels),
            next=[],
        )
    roles = list(wanted.detectors)
    rows = _rows_so_far(token, 2 + 4 * len(levels))[: len(roles) - 1]
    try:
        rows.append(_measured(opened, wanted, roles[len(rows)]))
    except ReadError:
        raise
    except InputError as error:
        return _without_curves(wanted, f"{error} Use a shorter block, or a longer stretch.")
    curves = {role: _curve(row, levels) for role, row in zip(roles, rows, strict=False)}
    figures = {"weak": sensitivity.curves_figure(wanted, curves, roles[len(rows) :])}
    if len(rows) < len(roles):
        return Answer(figures, next=rows)
    return Answer(
        figures, {"detect-weak": sensitivity.reading(wanted, curves)}, script.sensitivity_lines(levels)
    )
