"""The scanner that the flags ask for: a saved design, or one fitted to stretches of the recording."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from detection_core import (
    Detector,
    InputError,
    Noise,
    Optimal,
    Problem,
    Ratio,
    Robust,
    Simple,
    Tuned,
    load_design,
)
from detection_core.recordings import (
    Scanner,
    Stretches,
    condition,
    fit_noise,
    fit_signal,
    measure_snr,
    propose_stretches,
)

from .flags import Position
from .inputs import Input, PipeInput
from .scan_flags import ScanFlags
from .terminal import Console

Stretch = tuple[int, int]
_DETECTORS: dict[str, Callable[[int], Detector]] = {
    "ratio": Ratio,
    "tuned": Tuned,
    "robust": Robust,
    "simple": lambda _: Simple(),
    "optimal": lambda _: Optimal(),
}
# False alarms are counted among this many blocks at the start.
_BLOCKS_KEPT = 2**19


@dataclass(frozen=True)
class PreparedScan:
    """A scanner, with what is needed to count its false alarms afterwards.

    `fitted` are the stretches that the fits have seen, and `proposed` is set if any had to be chosen.
    """

    scanner: Scanner
    noise: Noise
    promised: float | None
    fitted: list[Stretch]
    proposed: Stretches | None = None


def _marked(flag: str, ends: tuple[Position, Position] | None, rate: float | None) -> Stretch | None:
    if ends is None:
        return None
    start, stop = (end.samples(rate) for end in ends)
    if start >= stop:
        raise InputError(f"{flag} must start before it stops; got samples {start:,} to {stop:,}.")
    return start, stop


def _from_design(path: str, given: ScanFlags, source: Input) -> PreparedScan:
    design, rate = load_design(path), source.header.sample_rate
    saved, gap = design.realisation, given.longest_gap.samples(rate)
    keep = _BLOCKS_KEPT * saved.n
    if (quiet := _marked("--noise", given.noise, rate)) is None:
        scanner = Scanner(saved, sample_rate=rate, offset=given.offset, longest_gap=gap, keep=keep)
        return PreparedScan(scanner, design.noise, design.false_alarm, [])
    scanner = Scanner.calibrated(
        saved, source.stretch(*quiet), sample_rate=rate, offset=given.offset, longest_gap=gap, keep=keep
    )
    variance = design.noise.variance * abs(saved.taps[0] / scanner.realisation.taps[0]) ** 2
    return PreparedScan(scanner, replace(design.noise, variance=variance), design.false_alarm, [quiet])


def _stretches(given: ScanFlags, source: Input) -> tuple[Stretch, Stretch, Stretches | None]:
    """The noise and the signal to fit, and the proposal if one was needed."""
    rate = source.header.sample_rate
    quiet, burst = _marked("--noise", given.noise, rate), _marked("--signal", given.signal, rate)
    if quiet and burst:
        return quiet, burst, None
    if isinstance(source, PipeInput):
        raise InputError("A pipe needs --design, or both --noise and --signal.")
    proposed = propose_stretches(source.header)
    if not (burst := burst or proposed.signal):
        raise InputError(
            f"No burst stands out from the noise in all {len(source.header):,} samples. Mark one with "
            "--signal, or give --design."
        )
    return quiet or proposed.noise, burst, proposed


def prepared_scan(given: ScanFlags, source: Input, console: Console) -> PreparedScan:
    if given.design:
        return _from_design(given.design, given, source)
    detector, rate = _DETECTORS[given.detector](given.m), source.header.sample_rate
    gap = given.longest_gap.samples(rate)
    quiet, burst, proposed = _stretches(given, source)
    still, loud = source.stretch(*quiet), source.stretch(*burst)
    noise = fit_noise(still, given.order)
    if given.uncertainty_db is not None:
        noise = replace(noise, uncertainty_db=given.uncertainty_db)
    console.say(
        f"Noise: samples {quiet[0]}:{quiet[1]}, order {noise.taps.size - 1}, level within "
        f"±{noise.uncertainty_db:.2f} dB."
    )
    offset = condition(still).quiet_offset if given.offset is None else given.offset
    problem = Problem(fit_signal(loud, noise, offset=offset), given.snr_db, noise)
    snr_db = measure_snr(loud, noise, offset=offset)
    console.say(f"Signal: samples {burst[0]}:{burst[1]}, at an SNR of {snr_db:.1f} dB.")
    try:
        realisation = problem.realise(detector, given.n, false_alarm=given.false_alarm)
    except ValueError as error:
        # The library's advice names a class, and here that is a flag.
        text = str(error).replace("Tuned(m)", "--detector tuned")
        if text != str(error) and not given.signal:
            text += " If the chosen stretch holds only clicks, mark the signal with --signal."
        raise InputError(text) from None
    console.say(
        f"Detector: {detector!r} for {given.snr_db:g} dB, n = {given.n}, false-alarm rate "
        f"{given.false_alarm:g}."
    )
    keep = _BLOCKS_KEPT * given.n
    scanner = Scanner(realisation, sample_rate=rate, offset=offset, burst=burst, longest_gap=gap, keep=keep)
    return PreparedScan(scanner, noise, given.false_alarm, [quiet, burst], proposed)
