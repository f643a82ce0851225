"""The server's time for Compare and Samples with ranges set, with the cache off."""

from .timing import heading, row
from .views import State, timed

_TARGET: State = {"snr": -10, "m": 4, "error": 0.01, "rule": "false_alarm"}
CASES: dict[str, State] = {
    "level ±0.5 dB": {"uncertainty": 0.5},
    "a from 0.5 to 0.95": {"a_low": 0.5, "a_high": 0.95},
    "both": {"uncertainty": 0.5, "a_low": 0.5, "a_high": 0.95},
    "both, I/Q in coloured noise": {
        "uncertainty": 0.5,
        "a_low": 0.8,
        "a_high": 0.95,
        "samples": "iq",
        "noise": "markov",
    },
    "level, and centre ±0.02": {
        "uncertainty": 0.5,
        "samples": "iq",
        "centre_low": -0.02,
        "centre_high": 0.02,
    },
}
# Each view's lanes. Its first plots come from the first lane's first answer. The browser asks
# on all of them at once, so with a worker for each, the view takes as long as its slowest lane.
VIEWS: dict[str, tuple[list[str], State]] = {
    "Compare against a": (["compare"], {}),
    "Compare against SNR": (["compare"], {"x": "snr"}),
    "Samples": (["samples", "wall"], {}),
}


def main() -> None:
    print("At −10 dB with m = 4. The targets are 300 ms for the first plots, and 1,500 ms for all.")
    heading("View", "Ranges", "First plots", "All, on two workers", "All, on one")
    for view, (lanes, settings) in VIEWS.items():
        for name, ranges in CASES.items():
            jobs = [(lane, _TARGET | ranges | settings) for lane in lanes]
            first, wholes = timed(jobs[:1], 3, first_step=True)[0], timed(jobs, 3)
            row(view, name, *(f"{1e3 * each:,.0f} ms" for each in (first, max(wholes), sum(wholes))))
