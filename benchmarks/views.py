"""The server's time for whole views, with the cache off, beside the release."""

import itertools

from . import release
from .timing import heading, row

State = dict[str, object]

_TRIANGULAR: State = {"signal": "triangular", "M": 100}
_RANGES: State = {"snr": -10, "m": 4, "error": 0.01, "rule": "false_alarm"}
_RANGES |= {"uncertainty": 0.5, "a_low": 0.5, "a_high": 0.95}
SIGNALS: list[State] = [
    {"a": 0.9},
    {"a": 0.999, "x": "snr"},
    _TRIANGULAR,
    _TRIANGULAR | {"x": "snr"},
    {"signal": "resonance", "sharpness": 0.999},
    {"signal": "band_limited", "high": 0.005},
]
# A lane, its settings, and the target for the whole view.
CASES: list[tuple[str, State, str]] = [
    ("compare", {}, ""),
    ("compare", _TRIANGULAR | {"m": 16, "snr": -20}, "1,000 ms"),
    ("compare", _TRIANGULAR | {"m": 16, "snr": 40}, "1,000 ms"),
    ("compare", _TRIANGULAR | {"m": 16, "snr": 40, "paper": True}, ""),
    ("samples", {}, "100 ms"),
    ("samples", _RANGES, "3× as fast"),
    ("wall", _RANGES, ""),
    ("samples", {"n": 10**4}, ""),
    ("samples", {"n": 10**7}, ""),
    ("samples", {"n": 10**4, "signal": "band_limited"}, ""),
    ("samples", {"n": 10**4, "a": 0.999, "snr": -20}, "1,000 ms"),
    ("samples", {"n": 10**4, "snr": 40} | _TRIANGULAR, "1,000 ms"),
]
CASES += [
    (lane, {}, "")
    for lane in ("detector", "bandwidth", "map", "coefficients", "mismatch", "target", "signal", "figures")
]
CASES += [("noise_mismatch", {}, ""), ("export", {"n": 100}, "")]
# The release has none of these.
NEW_CASES: list[tuple[str, State, str]] = [
    (lane, state, "") for lane in ("statistic", "sure", "onset") for state in ({}, _RANGES)
]


def timed(jobs: list[tuple[str, State]], repeats: int, first_step: bool = False) -> list[float]:
    """The seconds for each job. The release runs this too, so it holds its own imports."""
    from functools import partial

    from app import create_app
    from benchmarks.harness.lanes import Lanes
    from benchmarks.timing import seconds
    from callbacks.hosting.options import ServerOptions

    lanes = Lanes.of(create_app(ServerOptions(cache_size=0)))
    work = lanes.ask if first_step else lambda lane, state: lanes.finish(lane, **state)
    return [seconds(partial(work, *job), repeats) for job in jobs]


def main() -> None:
    grid = itertools.product(SIGNALS, (-20, -10, 0, 20, 40), (1, 4, 16))
    positions = [("compare", signal | {"snr": snr, "m": m}) for signal, snr, m in grid]
    times = timed(positions, 1)
    slowest = positions[times.index(max(times))]
    print(f"The first row is the slowest of {len(positions)} positions in Compare.")

    cases = [(*slowest, "1,000 ms"), *CASES, *NEW_CASES]
    jobs = [(lane, state) for lane, state, _ in cases]
    firsts, wholes = timed(jobs, 3, first_step=True), timed(jobs, 3)
    olds = release.call(timed, jobs[: -len(NEW_CASES)], 3) or []
    heading("View", "Settings", "First plots", "All of it", "Target", f"In {release.VERSION}", "Speed-up")
    for (lane, state, target), first, whole, old in itertools.zip_longest(cases, firsts, wholes, olds):
        settings = ", ".join(f"{name} = {value}" for name, value in state.items()) or "opening"
        beside = release.cell(old and 1e3 * old, "{:,.0f} ms"), release.cell(old and old / whole, "{:.2f}×")
        row(lane, settings, f"{1e3 * first:,.0f} ms", f"{1e3 * whole:,.0f} ms", target, *beside)
