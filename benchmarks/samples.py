"""The Samples view on the server, beside the release, and with each setting of the receiver."""

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

from detection_core import (
    ARMA,
    IQ,
    Detector,
    GaussMarkov,
    Noise,
    Optimal,
    Problem,
    Ratio,
    Simple,
    Tuned,
    snr_wall,
)

from . import release
from .timing import heading, row, seconds

State = dict[str, float | str]

MARKOV: State = {"a": 0.999, "snr": -20}
TRIANGULAR: State = {"signal": "triangular", "M": 100, "snr": 40}
# Each with its target in seconds.
VIEWS: dict[str, tuple[State, float]] = {
    "Opening view": ({}, 0.1),
    "a = 0.999 at −20 dB, n = 50": (MARKOV, 1),
    "a = 0.999 at −20 dB, n = 10⁴": (MARKOV | {"n": 10**4}, 1),
    "M = 100 at 40 dB, n = 50": (TRIANGULAR, 1),
    "M = 100 at 40 dB, n = 10⁴": (TRIANGULAR | {"n": 10**4}, 1),
}
MOVES: dict[str, list[float]] = {
    "snr": [6, 7, 8, 9, 11, 12, 13, 14],
    "a": [0.86, 0.87, 0.88, 0.89, 0.91, 0.92, 0.93, 0.94],
    "n": [30, 35, 40, 45, 55, 60, 65, 70],
}
SIGNAL = GaussMarkov(0.9)
DOUBT = Noise(uncertainty_db=0.5)


def whole_view(state: State, repeats: int) -> float:
    """The server's time for every step of the lane, with the cache off."""
    from app import create_app
    from benchmarks.harness.lanes import Lanes
    from benchmarks.timing import seconds
    from callbacks.hosting.options import ServerOptions

    lanes = Lanes.of(create_app(ServerOptions(cache_size=0)))
    lanes.finish("samples")  # The first request also pays for imports.
    return seconds(lambda: lanes.finish("samples", **state), repeats)


def after_a_move(name: str, values: list[float]) -> float:
    """The median time for the whole view when one slider moves to a new value, with the default cache."""
    import statistics
    import time

    from app import create_app
    from benchmarks.harness.lanes import Lanes

    lanes, times = Lanes.of(create_app()), []
    lanes.finish("samples")
    for value in values:
        start = time.perf_counter()
        lanes.finish("samples", **{name: value})
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def fitted_noise(order: int) -> Noise:
    """An autoregression fitted to coloured noise, as a recording gives one."""
    x = lfilter([1, 0.5, 0.3], [1, -0.4], np.random.default_rng(1).standard_normal(50_000))
    lags = np.array([x[: x.size - lag] @ x[lag:] for lag in range(order + 1)])
    return Noise(ARMA(a=solve_toeplitz(lags, np.eye(1, order + 1)[0]).tolist()))


def calls_of_the_view(problem: Problem, detectors: list[Detector], false_alarm: float | None) -> None:
    lengths = np.unique((1 + 149 * np.linspace(0, 1, 28) ** 2).round()).astype(int).tolist()
    for detector in detectors:
        performance = problem.performance(detector, false_alarm=false_alarm, quick=True)
        performance.at(50)
        performance.samples_needed(1e-6)
        performance.against(lengths)
        performance.roc(50)
        performance.snr_needed(50, 1e-6)


def counts_against_snr(m: int) -> None:
    """Twelve counts for each of four detectors, from just over its wall to 20 dB."""
    for detector in (Optimal(), Simple(), Tuned(m), Ratio(m)):
        wall = snr_wall(SIGNAL, detector, DOUBT)
        for snr_db in np.linspace(-20, 20, 12) if wall is None else wall + np.geomspace(0.02, 20 - wall, 12):
            Problem(SIGNAL, snr_db, DOUBT).performance(detector, false_alarm=1e-3, quick=True).samples_needed(
                1e-6
            )


def main() -> None:
    heading("Samples, the whole view", "Release", "Now", "Ratio", "Target")
    for name, (state, target) in VIEWS.items():
        before, now = release.call(whole_view, state, 1 if state else 9), whole_view(state, 3 if state else 9)
        ratio = release.cell(before and now / before, "{:.2f}×")
        row(name, release.cell(before, "{:.2f} s"), f"{now:.2f} s", ratio, f"{target:g} s")
    for name, values in MOVES.items():
        before, now = release.call(after_a_move, name, values), after_a_move(name, values)
        ratio = release.cell(before and now / before, "{:.2f}×")
        row(
            f"Opening view, {name} moved, cache on",
            release.cell(before, "{:.2f} s"),
            f"{now:.3f} s",
            ratio,
            "0.1 s",
        )

    three, coloured = [Optimal(), Simple(), Tuned(1)], Noise(GaussMarkov(0.5))
    everything = Problem(IQ(SIGNAL, 0.1), 10, Noise(coloured.shape, uncertainty_db=0.5))
    cases: dict[str, tuple[Problem, list[Detector], float | None]] = {
        "The paper's model": (Problem(SIGNAL, 10), three, None),
        "I/Q at 0.1 cycles/sample": (Problem(IQ(SIGNAL, 0.1), 10), three, None),
        "A complex ARMA signal": (Problem(ARMA([1, 0.4j], [1, -0.6 - 0.5j]), 10), three, None),
        "Gauss–Markov noise": (Problem(SIGNAL, 10, coloured), three, None),
        "Fitted noise of order 32": (Problem(SIGNAL, 10, fitted_noise(32)), three, None),
        "False alarms of 10⁻³": (Problem(SIGNAL, 10), three, 1e-3),
        "±0.5 dB, with Ratio(1)": (Problem(SIGNAL, 10, DOUBT), [*three, Ratio(1)], None),
        "Ripple of ±0.1 dB, with Ratio(1)": (
            Problem(SIGNAL, 10, Noise(ripple_db=0.1)),
            [*three, Ratio(1)],
            None,
        ),
        "A fit to 10,000 samples": (Problem(SIGNAL, 10, Noise(fitted_samples=10_000)), three, 1e-3),
        "I/Q, colour, ±0.5 dB and 10⁻³, with Ratio(4)": (everything, [*three, Ratio(4)], 1e-3),
    }
    heading("The view's finite-n calls, by receiver", "Time", "Against the paper's model")
    times = {name: seconds(lambda case=case: calls_of_the_view(*case)) for name, case in cases.items()}
    for name, time in times.items():
        row(name, f"{1e3 * time:.0f} ms", f"{time / next(iter(times.values())):.1f}×")

    heading("48 counts against SNR, at ±0.5 dB", "Time")
    for m in (1, 4):
        row(f"m = {m}", f"{seconds(lambda m=m: counts_against_snr(m), 3):.2f} s")
