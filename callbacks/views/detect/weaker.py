"""“Find weaker ones like this”: from one burst to the marks and settings of a scan for its copies."""

import math

from detection_core import InputError
from layouts import formatting as fmt
from layouts.controls.detect import FALSE_ALARM_STOPS, MOST_LAGS
from layouts.views.detect.results import FoundBursts, Overview, Stretch

from ...dispatch.controls import BadInput, Controls
from ...dispatch.lanes import Answer
from . import search
from .bursts import finder_settings
from .opened import OpenRecording

_FEWEST_FITTED = 128
# A copy spans at least 8 blocks, so that it is found, and timed, wherever the blocks fall. Blocks may be
# up to 4 times shorter, so that the quiet noise has enough of them to confirm a false-alarm rate of 1 %.
_BLOCKS_IN_A_COPY, _QUIET_BLOCKS = (8, 32), 320
_SHORTEST_BLOCK, _LONGEST_BLOCK = 16, 2**14
# The false events that noise alone may give in the whole recording.
_FALSE_EVENTS = 0.1


def scan_settings(burst_samples: int, quiet_samples: int, recording_samples: int) -> dict[str, float]:
    """The block length and the rule for events that suit copies of a burst of this length."""
    most, least = (burst_samples // blocks for blocks in _BLOCKS_IN_A_COPY)
    longest = min(max(quiet_samples // _QUIET_BLOCKS, least), most, _LONGEST_BLOCK)
    n = 1 << max(longest, _SHORTEST_BLOCK).bit_length() - 1
    # A weak copy is found in only some of its blocks. An event is at least three of them close together.
    gap = max(burst_samples // n // 5, 2)
    allowed = (_FALSE_EVENTS / (recording_samples / n * (gap + 1) ** 2)) ** (1 / 3)
    # The weakest SNR that a block can show falls as the square root of its length.
    snr_db = max(round(-5 - 5 * math.log10(n / 64)), -20)
    return {
        "detect_n": n,
        "detect_m": min(MOST_LAGS, n // 4),
        "detect_alpha": max(stop for stop in FALSE_ALARM_STOPS if stop <= min(max(allowed, 1e-9), 0.01)),
        "detect_snr": snr_db,
        "detect_gap": gap,
        "detect_shortest": gap + 3,
    }


def _longest_free(within: Stretch, taken: list[Stretch]) -> Stretch:
    """The longest part of a stretch that none of `taken` covers. It is empty if there is none."""
    near = [each for each in taken if each[0] < within[1] and each[1] > within[0]]
    best, free_from = (within[0], within[0]), within[0]
    for start, stop in [*sorted(near), (within[1], within[1])]:
        if start - free_from > best[1] - best[0]:
            best = free_from, start
        free_from = max(free_from, stop)
    return best


def _signal_mark(burst: Stretch, found: FoundBursts, overview: Overview) -> tuple[Stretch, list[str]]:
    """The fit takes in the whole band, so it is kept to a time at which no other burst is on."""
    # What starts and stops with it, as harmonics do, is part of the same signal.
    slack = (burst[1] - burst[0]) / 8
    others = [
        each for each in found.stretches if max(abs(each[0] - burst[0]), abs(each[1] - burst[1])) > slack
    ]
    start, stop = _longest_free(burst, others)
    notes = []
    if (start, stop) != burst and stop - start < max(slack, _FEWEST_FITTED):
        start, stop = burst
        notes.append(
            "Another burst is on at the same time as this one, so the detectors look for both. Choose a "
            "burst that stands alone, if there is one."
        )
    lacking = max(_FEWEST_FITTED - (stop - start), 0)
    start = max(min(start - lacking // 2, overview.samples - _FEWEST_FITTED), 0)
    return (start, min(max(stop, start + _FEWEST_FITTED), overview.samples)), notes


def _noise_mark(found: FoundBursts, overview: Overview) -> Stretch | None:
    """A stretch that holds no burst, or None if the proposed one will do."""
    free = _longest_free(overview.noise or (0, overview.samples), found.stretches)
    if 2 * (free[1] - free[0]) < (overview.noise[1] - overview.noise[0] if overview.noise else 0):
        free = _longest_free((0, overview.samples), found.stretches)
    return None if free == overview.noise or free[1] - free[0] < 2 * _FEWEST_FITTED else free


def _ratio_misses(controls: Controls, opened: OpenRecording) -> bool:
    """Whether the burst is too like the noise for the ratio detector. The next scan reuses this work."""
    try:
        wanted = search.requested_search(controls, opened)
        if "ratio" not in wanted.detectors:
            return False
        found = search.scans(opened, wanted, ["ratio"])["ratio"]
    except InputError:  # The scan's own lane will explain it, beside the marks that can mend it.
        return False
    return (found.check(wanted.fits.burst).found_share or 0) < 0.5


def _burst(text: str, overview: Overview) -> Stretch:
    start, _, stop = text.partition(":")
    if not (len(text) < 40 and start.isdecimal() and stop.isdecimal()):
        raise BadInput(f"A burst is given as its first and last sample; got {fmt.shown(text)}.")
    if not int(start) < int(stop) <= overview.samples:
        raise BadInput("That burst does not lie within the recording.")
    return int(start), int(stop)


def find_weaker(controls: Controls, opened: OpenRecording, which: str) -> Answer:
    """`which` is the burst's samples, as "start:stop"."""
    overview = opened.overview()
    burst, found = _burst(which, overview), opened.bursts(finder_settings(controls, overview))
    if burst in found.stretches and found.quieting[found.stretches.index(burst)]:
        raise BadInput(
            "This burst lowers the noise, and the detectors look only for a signal that adds to it."
        )
    signal, notes = _signal_mark(burst, found, overview)
    patch: dict[str, str | float | None] = {
        **scan_settings(burst[1] - burst[0], sum(b - a for a, b in overview.quiet), overview.samples),
        **{"detect_task": "weaker", "detect_for": "marked", "detect_use": "ratio", "detect_doubt": None},
        **{"detect_times": "", "detect_band": ""},
    }
    marks = {"noise": _noise_mark(found, overview), "signal": signal if opened.source.data else None}
    for kind, mark in marks.items():
        patch[f"{kind}_from"], patch[f"{kind}_to"] = map(overview.time, mark) if mark else (None, None)
    if not opened.source.data:
        patch["example_signal"] = f"{signal[0]},{signal[1]}"
    if _ratio_misses(Controls(patch), opened):
        patch["detect_use"] = "banded"
    return Answer(patch=patch, notes=notes)
