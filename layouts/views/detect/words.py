"""Times, frequencies and rates as text."""

from ... import formatting as fmt
from .results import Overview


def _prefixed(value: float) -> tuple[float, str]:
    """The size and the letter of the prefix that suits a frequency."""
    power = sum(abs(value) >= limit for limit in (1e3, 1e6, 1e9))
    return 1000.0**power, ["", "k", "M", "G"][power]


def hertz(value: float, unit: str = "Hz") -> str:
    size, letter = _prefixed(value)
    return fmt.minus(f"{value / size:.10g}\u00a0{letter}{unit}")


def frequency_unit(overview: Overview) -> tuple[float, str]:
    """The size in Hz, and the name, of the unit on the frequency axis."""
    size, letter = _prefixed((overview.rate or 1) / 2)
    return size, f"{letter}Hz" if overview.rate else "cycles/sample"


def length(overview: Overview, samples: int) -> str:
    """How long so many samples last, to three digits."""
    if not overview.rate:
        return f"{samples:,}\u00a0samples"
    seconds = float(f"{samples / overview.rate:.3g}")
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:,.10g}\u00a0{unit}"


def percent(share: float) -> str:
    """A measured rate, to two digits."""
    return f"{'100' if share >= 0.995 else fmt.significant(100 * share, 2)}\u00a0%"


def promise(rate: float) -> str:
    """The rate that the user chose, with all its digits."""
    return f"{100 * rate:.10g}\u00a0%" if rate >= 1e-5 else fmt.target(rate)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
