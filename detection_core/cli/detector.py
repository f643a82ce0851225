"""The scanner that the flags ask for: a saved design, or one fitted to stretches of the recording."""

from collections.abc import Callable
from dataclasses import replace

from detection_core import Detector, Optimal, Problem, Ratio, Simple, Tuned, load_design
from detection_core.recordings import (
    Scanner,
    condition,
    fit_noise,
    fit_signal,
    measure_snr,
    propose_stretches,
)

from .arguments import Arguments, Position
from .inputs import FileInput, PipeInput

_DETECTORS: dict[str, Callable[[int], Detector]] = {
    "ratio": Ratio,
    "tuned": Tuned,
    "simple": lambda _: Simple(),
    "optimal": lambda _: Optimal(),
}


def _marked(flag: str, ends: tuple[Position, Position] | None, rate: float | None) -> tuple[int, int] | None:
    if ends is None:
        return None
    start, stop = (end.samples(rate) for end in ends)
    if start >= stop:
        raise ValueError(f"{flag} must start before it stops; got samples {start:,} to {stop:,}.")
    return start, stop


def scanner_for(given: Arguments, source: FileInput | PipeInput, say: Callable[[str], None]) -> Scanner:
    rate = source.header.sample_rate
    quiet, burst = _marked("--noise", given.noise, rate), _marked("--signal", given.signal, rate)
    if given.design:
        realisation = load_design(given.design).realisation
        if quiet is None:
            return Scanner(realisation, sample_rate=rate, offset=given.offset)
        return Scanner.calibrated(realisation, source.stretch(*quiet), sample_rate=rate, offset=given.offset)
    detector = _DETECTORS[given.detector](given.m)
    if quiet is None or burst is None:
        if isinstance(source, PipeInput):
            raise ValueError("A pipe needs --design, or both --noise and --signal.")
        proposed = propose_stretches(source.header)
        quiet, burst = quiet or proposed.noise, burst or proposed.signal
        if burst is None:
            raise ValueError("No burst stands out from the noise. Mark one with --signal, or give --design.")
    still, loud = source.stretch(*quiet), source.stretch(*burst)
    noise = fit_noise(still, given.order)
    if given.uncertainty_db is not None:
        noise = replace(noise, uncertainty_db=given.uncertainty_db)
    offset = condition(still).quiet_offset if given.offset is None else given.offset
    problem = Problem(fit_signal(loud, noise, offset=offset), given.snr_db, noise)
    realisation = problem.realise(detector, given.n, false_alarm=given.false_alarm)
    say(
        f"Noise: samples {quiet[0]}:{quiet[1]}, order {noise.taps.size - 1}, level within "
        f"±{noise.uncertainty_db:.2f} dB."
    )
    snr_db = measure_snr(loud, noise, offset=offset)
    say(f"Signal: samples {burst[0]}:{burst[1]}, at an SNR of {snr_db:.1f} dB.")
    say(
        f"Detector: {detector!r} for {given.snr_db:g} dB, n = {given.n}, false-alarm rate "
        f"{given.false_alarm:g}."
    )
    return Scanner(realisation, sample_rate=rate, offset=offset)
