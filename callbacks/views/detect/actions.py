"""What the view's buttons ask for: the lists, the design, the fits, and a scan for a burst's copies."""

import io
import math
from contextlib import nullcontext

from detection_core import ARMA, IQ, InputError, Signal
from detection_core import recordings as rec
from layouts import formatting as fmt
from layouts.calls import evaluated
from layouts.controls import model_text
from layouts.controls.detect import LIST_FORMATS, MOST_LAGS
from layouts.controls.settings import number
from layouts.views.detect.results import Fits, Overview, Stretch
from layouts.views.toolbars import EXPORTS

from ...dispatch.controls import BadInput, Controls
from ...dispatch.lanes import Answer
from . import search
from .opened import OpenRecording, on_recording, read_warnings

_SUFFIXES = {"csv": ".csv", "sigmf": ".sigmf-meta", "audacity": ".labels.txt", "raven": ".selections.txt"}
_FEWEST_FITTED = 128
# A copy spans at least 8 blocks, so that it is found, and timed, wherever the blocks fall. Blocks may be
# up to 4 times shorter, so that the quiet noise has enough of them to confirm a false-alarm rate of 1 %.
_BLOCKS_IN_A_COPY, _QUIET_BLOCKS = (8, 32), 320
_SHORTEST_BLOCK, _LONGEST_BLOCK = 16, 2**14


def _model_text(signal: Signal) -> str:
    """A fitted shape as text. One with real coefficients does not say that its samples are I/Q."""
    return model_text.encode(signal.signal if isinstance(signal, IQ) else signal)


def _sent(fits: Fits) -> Answer:
    if fits.signal is None:
        raise BadInput("There is no fitted signal to send. Mark a stretch that holds one.")
    noise_text = _model_text(fits.noise.shape or ARMA()) + model_text.residual_text(fits.noise)
    patch: dict[str, str | float | None] = {
        **{"signal": "file", "model": _model_text(fits.signal), "centre": 0.0},
        **{"samples": "iq" if fits.overview.iq else "real", "noise_samples": fits.noise.fitted_samples or 0},
        **{"noise": "file", "noise_model": noise_text},
    }
    notes = ["The other views now use the fitted signal and noise."]
    for name, what, value in (
        ("snr", "The marked signal’s SNR", fits.burst_snr_db),
        ("uncertainty", "The level’s drift", fits.noise.uncertainty_db),
    ):
        if value is None:
            notes.append(f"{what} is too low to measure, so the slider has not moved.")
            continue
        patch[name] = used = float(min(max(round(value, 2), number(name).low), number(name).high))
        beyond = "" if used == round(value, 2) else f", so its slider is at its end, {fmt.plain(used)} dB"
        notes.append(f"{what} is {fmt.decibels(value)}{beyond}.")
    return Answer(patch=patch, notes=notes)


def _list(controls: Controls, opened: OpenRecording, what: str, kind: str) -> Answer:
    """The notes say what keeps SigMF from opening beside the user's own file."""
    if kind == "sigmf" and opened.source.name == opened.source.meta_name:
        raise BadInput(
            "SigMF cannot describe this part of an archive. Unpack the archive, and open its files."
        )
    if what == "events":
        scans = search.Scans(controls, opened)
        found: rec.Events | rec.Bursts = evaluated(scans.search.events(scans.scan(scans.role)))
    else:
        found = evaluated(search.bursts(controls, opened))
    text, writer = io.StringIO(), rec.EventWriter if what == "events" else rec.BurstWriter
    on_disk = opened.on_disk() if kind == "sigmf" else nullcontext(opened.recording)
    with on_disk as x, read_warnings() as notes, writer(text, x, kind) as written:
        written.write(found)  # type: ignore[arg-type]
    # Not the recording's own stem, which would put this file in the place of its metadata.
    stem = opened.source.name.rpartition(".")[0] or opened.source.name
    return Answer(download={"name": f"{stem}-{what}{_SUFFIXES[kind]}", "text": text.getvalue()}, notes=notes)


def scan_settings(burst_samples: int, quiet_samples: int) -> dict[str, float]:
    """The block length and the rule for events that suit copies of a burst of this length."""
    most, least = (burst_samples // blocks for blocks in _BLOCKS_IN_A_COPY)
    longest = min(max(quiet_samples // _QUIET_BLOCKS, least), most, _LONGEST_BLOCK)
    n = 1 << max(longest, _SHORTEST_BLOCK).bit_length() - 1
    # A weak copy is found in only some of its blocks. An event is at least three of them close together, or
    # four if there is room, which lets each be judged more leniently.
    gap = max(burst_samples // n // 5, 2)
    shortest = 2 * gap + 4 if burst_samples >= 12 * n else gap + 3
    # The weakest SNR that a block can show falls as the square root of its length.
    snr_db = max(round(-5 - 5 * math.log10(n / 64)), -20)
    chosen = {"n": n, "m": min(MOST_LAGS, n // 4), "snr": snr_db, "gap": gap, "shortest": shortest}
    return {f"detect_{name}": value for name, value in chosen.items()}


def _signal_mark(burst: Stretch, found: rec.Bursts, overview: Overview) -> tuple[Stretch, list[str]]:
    """The fit takes in the whole band, so it is kept to a time at which no other burst is on."""
    # What starts and stops with it, as harmonics do, is part of the same signal.
    slack, notes = (burst[1] - burst[0]) / 8, []
    near = [(each.start, each.stop) for each in found if each.start < burst[1] and each.stop > burst[0]]
    others = [each for each in near if max(abs(each[0] - burst[0]), abs(each[1] - burst[1])) > slack]
    free = rec.Stretches(burst, None, ()).apart_from(*others)
    start, stop = max(free, key=lambda each: each[1] - each[0], default=(0, 0))
    if (start, stop) != burst and stop - start < max(slack, _FEWEST_FITTED):
        start, stop = burst
        notes.append(
            "Another burst is on at the same time as this one, so the detectors look for both. Choose a "
            "burst that stands alone, if there is one."
        )
    lacking = max(_FEWEST_FITTED - (stop - start), 0)
    start = max(min(start - lacking // 2, overview.samples - _FEWEST_FITTED), 0)
    return (start, min(max(stop, start + _FEWEST_FITTED), overview.samples)), notes


def _ratio_misses(controls: Controls, opened: OpenRecording) -> bool:
    """Whether the burst is too like the noise for the ratio detector. The next scan reuses this work."""
    try:
        scans = search.Scans(controls, opened)
        found = evaluated(scans.scan(scans.role))
    except InputError:  # The scan's own lane will explain it, beside the marks that can mend it.
        return False
    return scans.role == "ratio" and (found.check(scans.search.fits.burst).found_share or 0) < 0.5


def _find_weaker(controls: Controls, opened: OpenRecording, which: str) -> Answer:
    """The marks and settings of a scan for copies of the burst whose samples are "start:stop"."""
    overview, (start, _, stop) = opened.marked, which.partition(":")
    if not (len(which) < 40 and start.isdecimal() and stop.isdecimal()):
        raise BadInput(f"A burst is given as its first and last sample; got {fmt.shown(which)}.")
    if not int(start) < int(stop) <= overview.samples:
        raise BadInput("That burst does not lie within the recording.")
    burst, found = (int(start), int(stop)), evaluated(search.bursts(controls, opened))
    if any(each.quieting and (each.start, each.stop) == burst for each in found):
        raise BadInput(
            "This burst lowers the noise, and the detectors look only for a signal that adds to it."
        )
    signal, notes = _signal_mark(burst, found, overview)
    patch: dict[str, str | float | None] = {
        **scan_settings(burst[1] - burst[0], sum(b - a for a, b in overview.quiet)),
        **{"detect_task": "weaker", "detect_for": "marked", "detect_use": "ratio", "detect_promise": "hour"},
        **dict.fromkeys(("detect_doubt", "noise_from", "noise_to", "signal_from", "signal_to")),
        **{"detect_times": "", "detect_band": ""},
    }
    if opened.source.data:
        patch["signal_from"], patch["signal_to"] = map(overview.time, signal)
    else:
        patch["example_signal"] = f"{signal[0]},{signal[1]}"
    if _ratio_misses(Controls(patch), opened):
        patch["detect_use"] = "banded"
    return Answer(patch=patch, notes=notes)


@on_recording
def act(controls: Controls, opened: OpenRecording, request: object) -> Answer:
    what, _, detail = str(request).partition(":")
    if what == "send":
        return _sent(search.fitted(controls, opened).fits)
    if what == "weaker":
        return _find_weaker(controls, opened, detail)
    if what in ("bursts", "events") and detail in LIST_FORMATS:
        return _list(controls, opened, what, detail)
    if str(request) not in EXPORTS:
        raise BadInput(f"The Detect view has no download called {fmt.shown(request)}.")
    scans = search.Scans(controls, opened)
    wanted = scans.search
    design = wanted.problem.design(wanted.detectors[scans.role], wanted.n, false_alarm=wanted.false_alarm)
    return Answer(download={"name": f"banded_detector.{what}", "text": design.text(what)})
