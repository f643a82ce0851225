"""Counts and frequencies in words. The page and the commands share these with the library's messages."""

from typing import SupportsInt


def counted(count: SupportsInt, noun: str) -> str:
    """Such as "1 line" or "1,200 lines"."""
    return f"1 {noun}" if int(count) == 1 else f"{int(count):,} {noun}s"


def prefixed(value: float) -> tuple[float, str]:
    """The size and the letter of the prefix that suits a frequency."""
    power = sum(abs(value) >= limit for limit in (1e3, 1e6, 1e9))
    return 1000.0**power, ["", "k", "M", "G"][power]


def hertz(value: float, unit: str = "Hz") -> str:
    """A frequency or a rate with its prefix, as 832.344126 MHz."""
    size, letter = prefixed(value)
    return f"{value / size:.10g} {letter}{unit}"
