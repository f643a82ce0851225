"""The server's time for whole views, with the cache off."""

import itertools
from functools import partial
from typing import Any

from app import create_app
from callbacks.hosting.options import Options

from .harness.lanes import Lanes
from .timing import heading, row, seconds

SIGNALS: list[dict[str, Any]] = [
    {"a": 0.9},
    {"a": 0.999, "x": "snr"},
    {"signal": "triangular", "M": 100},
    {"signal": "triangular", "M": 100, "x": "snr"},
    {"signal": "resonance", "sharpness": 0.999},
    {"signal": "band_limited", "high": 0.005},
]


def main() -> None:
    lanes = Lanes.of(create_app(Options(cache_size=0)))

    def timed(lane: str, state: dict[str, Any], repeats: int = 5) -> float:
        return seconds(lambda: lanes.finish(lane, **state), repeats)

    def report(name: str, lane: str, state: dict[str, Any], baseline: float) -> None:
        whole, first = timed(lane, state), seconds(partial(lanes.ask, lane, state))
        row(name, f"{1e3 * first:,.0f} ms", f"{1e3 * whole:,.0f} ms", f"{whole / baseline:.2f}×")

    grid = itertools.product(SIGNALS, (-20, -15, -10, -5, 0, 10, 20, 30, 40), (1, 4, 8, 12, 16))
    states = [signal | {"snr": snr, "m": m} for signal, snr, m in grid]
    slowest = max(states, key=lambda state: timed("compare", state, 1))
    heading("Compare", "First curves", "Whole view", "Against the opening view")
    opening = timed("compare", {})
    report("Opening view", "compare", {}, opening)
    report(f"Slowest of {len(states)} positions: {slowest}", "compare", slowest, opening)
    for more in ({"snr": -20}, {"snr": 40}, {"snr": 40, "paper": True}):
        report(f"Triangular, m = 16: {more}", "compare", SIGNALS[2] | {"m": 16} | more, opening)

    heading("Samples", "Counts and curves", "Whole view", "Against n = 10⁴")
    middle = timed("samples", {"n": 10**4})
    for name, state in {"Opening view": {}, "n = 10⁴": {"n": 10**4}, "n = 10⁷": {"n": 10**7}}.items():
        report(name, "samples", state, middle)
    for state in (
        {"a": 0.999, "snr": -20},
        {"signal": "triangular", "M": 100, "snr": 40},
        {"signal": "band_limited"},
    ):
        report(str(state), "samples", state | {"n": 10**4}, middle)
