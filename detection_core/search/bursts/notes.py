"""What the search chose, and what may have hampered it, in sentences."""

from ..._support.messages import Message
from ..hourly import ASSUMED_RATE
from .results import Bursts, band_text
from .tracking import Tracker


def _rounded(value: float) -> str:
    """Three significant digits, with no exponent."""
    return f"{float(f'{value:.3g}'):,.10f}".rstrip("0").rstrip(".")


def _time(samples: float, sample_rate: float | None) -> str:
    if sample_rate is None:
        return f"{samples:,.0f} samples"
    seconds = samples / sample_rate
    units = (
        (172_800, 86_400, "days"),
        (7_200, 3_600, "hours"),
        (1, 1, "s"),
        (1e-3, 1e-3, "ms"),
        (0, 1e-6, "µs"),
    )
    return next(f"{_rounded(seconds / size)} {name}" for least, size, name in units if seconds >= least)


def _promise(found: Bursts) -> str:
    rate = found.false_per_hour
    if found.sample_rate is None:
        often = f"one false event in {_rounded(3600 * ASSUMED_RATE / rate / 1e6)} million samples"
    elif rate < 1:
        often = f"one false event in {_time(3600 / rate, 1)}"
    else:
        often = f"{_rounded(rate)} false event{'' if rate == 1 else 's'} an hour"
    promise = f"The thresholds allow at most {often} in Gaussian noise."
    if found.roughness_db < 0.5:
        return promise
    return f"{promise} This noise is rougher, so they were raised by {found.roughness_db:.1f} dB."


def _joining(longest_gap: float | None, sample_rate: float | None) -> str:
    if longest_gap is None:
        return "Pulses are joined across short pauses, and where eight or more make a keyed message."
    if longest_gap == 0:
        return "No pulses are joined."
    return f"Pulses in one band are joined across gaps of up to {_time(longest_gap, sample_rate)}."


def choices(found: Bursts, tracker: Tracker) -> tuple[str, ...]:
    """The settings that were used, whether the user gave them or not."""
    rate = found.sample_rate
    left_out = f"Events shorter than {_time(found.shortest * (rate or 1), rate)} are left out"
    return (
        f"The band from {band_text(*found.band, rate)} was searched, "
        f"with transforms of {found.transform} points.",
        _promise(found),
        f"{left_out}: {tracker.clicks:,} here." if tracker.clicks else f"{left_out}.",
        _joining(tracker.request.longest_gap, rate),
        f"A signal that lasts over {_time(tracker.horizon * tracker.grid.cell, rate)}, or fills over a third "
        "of the recording up to either end, counts as a steady carrier.",
    )


def doubts(tracker: Tracker) -> tuple[Message, ...]:
    """Warnings that the list may be incomplete."""
    share = 1 - tracker.searched / max(tracker.done, 1)
    if tracker.done == 0 or share < 0.01:
        return ()
    text = f"{share:.0%} of the recording was not searched, since its samples are missing or constant."
    return (Message("not-searched", text.replace("%", " %")),)
