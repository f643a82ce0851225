"""From the controls to checked searches: for bursts, and for one signal with its stretches, fits and scans.

A call that reads the samples is made on a stand-in, as in `layouts/calls.py`, and so is also in the script.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from decimal import ROUND_DOWN, Context
from typing import NamedTuple

import numpy as np

from detection_core import IQ, GaussMarkov, InputError, Noise, Problem, ReadError, Signal
from detection_core import recordings as rec
from layouts.calls import evaluated, lazy, named
from layouts.controls.detect import Amount
from layouts.controls.settings import SETTINGS
from layouts.results import Receiver
from layouts.views.detect.results import Fits, Overview, Search, Spans, Stretch
from layouts.views.detect.words import frequency_unit, hertz, length

from ...dispatch.controls import BadInput, Controls
from .opened import OpenRecording

FEWEST_SEARCHED = 2000
_FEWEST_SHOWN = 32
_NO_NOISE = (
    "No steady, quiet stretch was found: the recording is very short, constant, full of gaps or never "
    "quiet. If it holds noise alone somewhere, drag the Noise mark there."
)


def _amount(controls: Controls, name: str, overview: Overview) -> Amount | None:
    amount: Amount | None = controls[name]
    if amount and amount.unit in ("s", "Hz") and not overview.rate:
        raise BadInput(
            f"{SETTINGS[name].label}: the recording’s sample rate is unknown, so give a number with no unit, "
            "as on the spectrogram’s axis.",
            name,
        )
    return amount


def _band(controls: Controls, overview: Overview) -> tuple[float, float] | None:
    """The edges from the centre. One that lies outside the band is taken for a radio frequency."""
    top, centre = (overview.rate or 1) / 2, overview.centre or 0
    edges = whole = {"find_low": -top if overview.iq else 0.0, "find_high": top}
    for name in whole:
        if amount := _amount(controls, name, overview):
            edge = amount.value * (1 if amount.unit else frequency_unit(overview)[0])
            is_radio = centre and abs(edge) > top and abs(edge - centre) < abs(edge)
            edges = edges | {name: edge - centre if is_radio else edge}
    low, high = max(edges["find_low"], whole["find_low"]), min(edges["find_high"], top)
    if low >= high:
        ends = " to ".join(hertz(end) if overview.rate else f"{end:g}" for end in whole.values())
        raise BadInput(f"The band must start below its end, and meet the recording’s, {ends}.", *whole)
    return None if edges == whole else (low, high)


def finder_settings(controls: Controls, overview: Overview) -> dict[str, object]:
    """The arguments of `find_bursts` that the user has filled in."""
    given = {"false_per_hour": controls["find_false"], "band": _band(controls, overview)}
    for argument, name in (("shortest", "find_shortest"), ("longest_gap", "find_gap")):
        if amount := _amount(controls, name, overview):
            given[argument] = overview.time(amount.value) if amount.unit == "samples" else amount.value
    return {name: value for name, value in given.items() if value is not None}


def bursts(controls: Controls, opened: OpenRecording) -> rec.Bursts:
    settings = finder_settings(controls, opened.overview)
    return opened.ask("bursts", lazy(rec.find_bursts)(opened.x, **settings))  # type: ignore[arg-type]


def burst_spans(controls: Controls, opened: OpenRecording) -> Spans:
    """For the scan, which does not show the search's settings, and so must say where a bad one is."""
    try:
        settings = finder_settings(controls, opened.overview)
    except BadInput as error:
        raise BadInput(f"{error} That setting is under “All bursts”.", *error.settings) from None

    def make() -> Spans:
        found = evaluated(bursts(controls, opened)) if opened.overview.samples >= FEWEST_SEARCHED else ()
        return np.array([(each.start, each.stop) for each in found], np.int64).reshape(-1, 2)

    return opened.kept(("spans", settings), make)


def shown(controls: Controls, overview: Overview) -> Stretch:
    """The samples on the time axis."""
    start, stop = map(overview.sample, controls["detect_times"] or (0, overview.time(overview.samples)))
    start = max(min(start, overview.samples - _FEWEST_SHOWN), 0)
    return start, min(max(stop, start + _FEWEST_SHOWN), overview.samples)


def overview_of(controls: Controls, opened: OpenRecording) -> Overview:
    """With the signal that a link or “Find weaker ones like this” has chosen in the example, if any."""
    if opened.source.data or not (ends := controls["example_signal"]):
        return opened.marked
    if not 0 <= ends[0] < ends[1] - 1 < opened.overview.samples:
        raise BadInput("The link marks a signal that lies outside the example.", "example_signal")
    return replace(opened.marked, signal=(int(ends[0]), int(ends[1])))


def _marked(controls: Controls, kind: str, overview: Overview, proposed: Stretch | None) -> Stretch | None:
    names = f"{kind}_from", f"{kind}_to"
    if (ends := [controls[name] for name in names]) == [None, None]:
        return proposed
    start, stop = (
        usual if time is None else overview.sample(time)
        for time, usual in zip(ends, proposed or (0, overview.samples), strict=True)
    )
    if start >= stop:
        raise BadInput(
            f"The {kind} stretch must start before it stops, and within the recording’s "
            f"{length(overview, overview.samples)}.",
            *names,
        )
    return start, stop


class Fitted(NamedTuple):
    """The fits, and stand-ins for what later calls take. `noise` has the uncertainty that is allowed."""

    fits: Fits
    quiet: tuple[Stretch, ...]
    measured: Noise
    noise: Noise
    offset: complex
    signal: Signal | None


@contextmanager
def _fitting(kind: str) -> Iterator[None]:
    """A refusal is shown at the marks of this kind. A stretch with no signal in it is no refusal."""
    try:
        yield
    except rec.NoSignalError:
        pass
    except ReadError:
        raise
    except InputError as error:
        raise BadInput(f"The {kind} cannot be fitted. {error}", f"{kind}_from", f"{kind}_to") from None


def fitted(controls: Controls, opened: OpenRecording) -> Fitted:
    overview, doubt, x, said = overview_of(controls, opened), controls["detect_doubt"], opened.x, []
    still = _marked(controls, "noise", overview, overview.noise)
    burst = _marked(controls, "signal", overview, overview.signal)
    if still is None:
        raise BadInput(_NO_NOISE)
    marks, quiet = [burst] if burst else [], tuple[Stretch, ...]()
    if overview.noise:
        proposed = rec.Stretches(overview.noise, None, overview.quiet)
        quiet = named("stretches", lazy(rec.propose_stretches)(x), proposed).apart_from(still, *marks)
    if burst and max(burst[0], still[0]) < min(burst[1], still[1]):
        said.append("The two stretches overlap, so some of the signal is taken for noise. Move them apart.")
    if sum(b - a for a, b in evaluated(quiet)) * 8 < still[1] - still[0]:
        whole, still = lazy(rec.Stretches)(still, None, quiet), (still[0], (still[0] + still[1] + 1) // 2)
        quiet = whole.apart_from(still, *marks)
        said.append(
            "Little quiet noise lies outside the noise stretch, so its second half is kept from the fit, "
            "for counting false alarms."
        )
    with _fitting("noise"):
        measured, heard = opened.noise(still)
    offset = opened.ask("offset", lazy(rec.condition)(x.part(*still)).quiet_offset)
    signal = snr_db = None
    if burst:
        with _fitting("signal"):
            signal = opened.ask(
                "signal", lazy(rec.fit_signal)(part := x.part(*burst), measured, offset=offset)
            )
            # This may fail alone, since a narrow signal can show while the total power falls.
            snr_db = evaluated(opened.ask("snr", lazy(rec.measure_snr)(part, measured, offset=offset)))
    noise = measured if doubt is None else named("allowed", lazy(replace)(measured, uncertainty_db=doubt))
    drift, warnings = evaluated(measured).uncertainty_db, (*said, *heard)
    fits = Fits(
        overview, burst, evaluated(quiet), evaluated(noise), drift, evaluated(signal), snr_db, warnings
    )
    return Fitted(fits, named("quiet", quiet, fits.quiet), measured, noise, offset, signal)


class Scans:
    """The search for one signal that the controls ask for, and stand-ins for its results."""

    def __init__(self, controls: Controls, opened: OpenRecording) -> None:
        snr_db, n, m = (controls[f"detect_{name}"] for name in ("snr", "n", "m"))
        gap, fewest = controls["detect_gap"], controls["detect_shortest"]
        self.opened, self.fitted, overview = opened, fitted(controls, opened), opened.overview
        if 2 * n > overview.samples:
            most = overview.samples // 2
            raise BadInput(
                f"The recording has {overview.samples:,} samples, so n can be at most {most:,}.", "detect_n"
            )
        self.signal = self.fitted.signal or (IQ(GaussMarkov(0)) if overview.iq else GaussMarkov(0))
        if is_model := controls["detect_for"] == "model":
            model, settings = controls.model()
            if model.iq and not overview.iq:
                raise BadInput(
                    "The model is of I/Q samples, and this recording is real. Choose another.", *settings
                )
            self.signal = Receiver(controls["centre"] if overview.iq else None).tuned_to(model)
        hourly, alpha = None, controls["detect_alpha"]
        if controls["detect_promise"] == "hour":
            hourly, rule = controls["find_false"], {"longest_gap": gap * n, "shortest": fewest * n}
            alpha = rec.false_alarm_rate(n, overview.rate, false_per_hour=hourly, **rule)
            # Down to two digits, so that what is shown is what is used.
            alpha = float(Context(2, ROUND_DOWN).create_decimal(repr(alpha)))
            hourly = hourly or 1
        fits, signal = self.fitted.fits, evaluated(self.signal)
        self.search = Search(fits, signal, is_model, snr_db, n, m, alpha, hourly, gap, fewest)
        # The detector whose events and design are given is the one asked for, if it can run.
        roles = list(self.search.detectors)
        self.role = controls["detect_use"] if controls["detect_use"] in roles else roles[-1]

    def scan(self, role: str) -> rec.Scan:
        """From the summary, unless n is not among its lengths."""
        search, x, noise, offset = self.search, self.opened.x, self.fitted.noise, self.fitted.offset
        detector, n, alpha = search.detectors[role], search.n, search.false_alarm
        call = lazy(rec.scan)(
            x, self.signal, search.snr_db, detector, n, false_alarm=alpha, noise=noise, offset=offset
        )
        if n >= 16 and n.bit_count() == 1:
            summary = self.opened.summary(lazy(rec.Summary).of(x, self.fitted.measured, offset=offset))
            if n in evaluated(summary).lengths:
                problem = named("problem", lazy(Problem)(self.signal, search.snr_db, noise), search.problem)
                call = summary.scan(problem.realise(detector, n, false_alarm=alpha))
        if search.per_hour:
            call = call.raised(self.fitted.quiet, alpha)
        return named(f"{role}_scan", call, evaluated(call))

    def unseen(self) -> rec.QuietNoise:
        _, quiet, measured, noise, offset, _ = self.fitted
        found = self.opened.ask(
            "measures", lazy(rec.QuietNoise).of(self.opened.x, quiet, measured, offset=offset)
        )
        return found if noise is measured else named("unseen", lazy(replace)(found, noise=noise))
