"""From the controls to one checked search: the stretches, their fits, and the detectors' scans."""

from dataclasses import replace

from detection_core import IQ, GaussMarkov, InputError, Signal
from detection_core import recordings as rec
from layouts.results import Receiver
from layouts.views.detect.results import Fits, Overview, Search, Stretch
from layouts.views.detect.words import length

from ...dispatch.controls import BadInput, Controls
from .opened import OpenRecording

_FEWEST_SHOWN = 32
_NO_NOISE = (
    "No steady, quiet stretch was found: the recording is very short, constant, full of gaps or never "
    "quiet. If it holds noise alone somewhere, drag the Noise mark there."
)


def shown(controls: Controls, overview: Overview) -> Stretch:
    """The samples on the time axis."""
    start, stop = map(overview.sample, controls["detect_times"] or (0, overview.time(overview.samples)))
    start = max(min(start, overview.samples - _FEWEST_SHOWN), 0)
    return start, min(max(stop, start + _FEWEST_SHOWN), overview.samples)


def overview_of(controls: Controls, opened: OpenRecording) -> Overview:
    """With the signal that a link or “Find weaker ones like this” has chosen in the example, if any."""
    overview = opened.overview()
    if opened.source.data or not (ends := controls["example_signal"]):
        return overview
    if not 0 <= ends[0] < ends[1] - 1 < overview.samples:
        raise BadInput("The link marks a signal that lies outside the example.", "example_signal")
    return replace(overview, signal=(int(ends[0]), int(ends[1])))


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


def fits(controls: Controls, opened: OpenRecording) -> Fits:
    overview, doubt = overview_of(controls, opened), controls["detect_doubt"]
    fitted, burst = (
        _marked(controls, *each)
        for each in (("noise", overview, overview.noise), ("signal", overview, overview.signal))
    )
    if fitted is None:
        raise BadInput(_NO_NOISE)
    marks = [fitted, *([burst] if burst else [])]
    quiet = rec.Stretches(overview.noise, None, overview.quiet).apart_from(*marks) if overview.noise else ()
    said = []
    if burst and max(burst[0], fitted[0]) < min(burst[1], fitted[1]):
        said.append("The two stretches overlap, so some of the signal is taken for noise. Move them apart.")
    if not (is_proposed := sum(b - a for a, b in quiet) * 8 >= fitted[1] - fitted[0]):
        middle = (fitted[0] + fitted[1] + 1) // 2
        whole, fitted = rec.Stretches(fitted, None, quiet), (fitted[0], middle)
        quiet = whole.apart_from(fitted, *marks[1:])
        said.append(
            "Little quiet noise lies outside the noise stretch, so its second half is kept from the fit, "
            "for counting false alarms."
        )
    try:
        noise, offset, heard = opened.noise(fitted, overview.iq)
    except InputError as error:
        raise _unfit("noise", error) from None
    try:
        signal, snr_db = opened.signal(burst, fitted, noise, offset, overview.iq) if burst else (None, None)
    except InputError as error:
        raise _unfit("signal", error) from None
    used = noise if doubt is None else replace(noise, uncertainty_db=doubt)
    stretches = fitted, burst, quiet, is_proposed
    return Fits(
        opened.source,
        overview,
        *stretches,
        used,
        offset,
        noise.uncertainty_db,
        signal,
        snr_db,
        (*said, *heard),
    )


def _unfit(kind: str, error: InputError) -> InputError:
    if type(error) is not InputError:
        return error
    return BadInput(f"The {kind} cannot be fitted. {error}", f"{kind}_from", f"{kind}_to")


def _model(controls: Controls, iq: bool) -> Signal:
    """The sidebar's signal. The recording says whether the samples are I/Q, and gives the noise."""
    signal, settings = controls.model()
    if signal.iq and not iq:
        raise BadInput("The model is of I/Q samples, and this recording is real. Choose another.", *settings)
    return Receiver(controls["centre"] if iq else None).tuned_to(signal)


def requested_search(controls: Controls, opened: OpenRecording) -> Search:
    snr_db, n, m, alpha = (controls[f"detect_{name}"] for name in ("snr", "n", "m", "alpha"))
    gap, fewest = controls["detect_gap"], controls["detect_shortest"]
    is_model, found = controls["detect_for"] == "model", fits(controls, opened)
    overview = found.overview
    if 2 * n > overview.samples:
        raise BadInput(
            f"The recording has {overview.samples:,} samples, so n can be at most {overview.samples // 2:,}.",
            "detect_n",
        )
    white = IQ(GaussMarkov(0)) if overview.iq else GaussMarkov(0)
    signal = _model(controls, overview.iq) if is_model else found.signal or white
    return Search(found, signal, is_model, snr_db, n, m, alpha, gap, fewest)


def chosen(controls: Controls, wanted: Search) -> str:
    """The detector whose events and design are given: the one asked for, if it can run."""
    role = controls["detect_use"]
    return role if role in wanted.detectors else list(wanted.detectors)[-1]


def scans(opened: OpenRecording, wanted: Search, roles: list[str]) -> dict[str, rec.Scan]:
    """From the summary, unless n is not among its lengths."""
    noise, n, alpha = wanted.fits.noise, wanted.n, wanted.false_alarm
    detectors = {role: wanted.detectors[role] for role in roles}
    if n >= 16 and n.bit_count() == 1 and n in (summary := opened.summary(wanted.fits)).lengths:
        return {
            role: summary.scan(wanted.problem.realise(each, n, false_alarm=alpha))
            for role, each in detectors.items()
        }
    return {
        role: rec.scan(
            opened.recording,
            wanted.signal,
            wanted.snr_db,
            each,
            n,
            false_alarm=alpha,
            noise=noise,
            offset=wanted.fits.offset,
        )
        for role, each in detectors.items()
    }
