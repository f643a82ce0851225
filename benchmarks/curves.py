"""The slowest curves against the last release, and what a ripple and the false-alarm criterion cost."""

from collections.abc import Callable
from functools import partial

import numpy as np

from detection_core import AnyOf, GaussMarkov, Noise, Robust, design_banded, error_exponents

from . import release
from .timing import heading, row, seconds


def slow_curves() -> dict[str, float]:
    """The time of each job, in calls that the last release understands too."""
    from functools import partial

    import numpy as np

    from benchmarks.timing import seconds
    from detection_core import (
        IQ,
        AnyOf,
        GaussMarkov,
        Noise,
        Problem,
        Resonance,
        Robust,
        Simple,
        Triangular,
        Tuned,
    )
    from detection_core.studies import compare_detectors, efficiency_map

    on_the_page = [Triangular(M) for M in (*range(1, 20), *range(20, 40, 2), *range(40, 101, 5))]
    stops = [GaussMarkov(a) for a in np.linspace(0, 0.999, 126)]
    box = AnyOf.between(IQ(Resonance(0.05, 0.7), -0.2), IQ(Resonance(0.3, 0.99), 0.2))
    curve, noise = partial(compare_detectors, detectors=[Simple(), Tuned(1)]), Noise(uncertainty_db=0.5)
    jobs = {
        f"Triangular, the page's curve at {db} dB": partial(curve, on_the_page, db) for db in (-10, 10, 30)
    }
    jobs |= {
        "Triangular, M from 1 to 100 at 10 dB": partial(curve, [Triangular(M) for M in range(1, 101)], 10),
        "Triangular, 121 SNRs at M = 100": partial(curve, Triangular(100), np.linspace(-20, 40, 121)),
        "Gauss–Markov, 126 values of a": partial(curve, stops, 10),
        "The same with Tuned(0) as well": partial(curve, stops, 10, detectors=[Simple(), Tuned(0), Tuned(1)]),
        "The rate functions of Tuned(1)": partial(Problem(GaussMarkov(0.9), 10).rate_functions, Tuned(1)),
        "A map of 25 × 25 designs": partial(
            efficiency_map, [GaussMarkov(a) for a in np.linspace(0, 0.99, 25)], np.linspace(-20, 40, 25), 1
        ),
    }
    wide = partial(compare_detectors, box, 0, [Robust(4)], noise=noise, worst_case=True)
    times = {name: seconds(job, 7) for name, job in jobs.items()}
    return times | {"A robust design for a range of three parameters": seconds(wide, 1)}


def _in_turns(name: str, plain: Callable[[], object], other: Callable[[], object], target: str) -> None:
    first, second = np.median([(seconds(plain, 3), seconds(other, 3)) for _ in range(5)], axis=0)
    row(name, f"{1e3 * first:.1f} ms", f"{1e3 * second:.1f} ms", f"{second / first:.2f}×", target)


def main() -> None:
    before = release.call(slow_curves) or {}
    heading("Job", f"In {release.VERSION}", "Now", "Faster by")
    for name, now in slow_curves().items():
        old = before.get(name)
        gain = release.cell(old and old / now, "{:.1f}×")
        row(name, release.cell(old and 1e3 * old, "{:,.1f} ms"), f"{1e3 * now:,.1f} ms", gain)

    heading("101 designs", "Tuned", "Stein", "Ratio", "Target")
    signals = [GaussMarkov(a) for a in np.linspace(0, 0.99, 101)]
    for snr_db, m in ((10, 1), (-10, 4), (10, 16)):
        tuned = partial(design_banded, signals, snr_db, m)
        _in_turns(f"{snr_db} dB, m = {m}", tuned, partial(tuned, criterion="false_alarm"), "2×")

    heading("A robust design at −10 dB and ±0.5 dB, m = 4", "No ripple", "With it", "Ratio", "Target")
    wide = AnyOf.between(GaussMarkov(0.5), GaussMarkov(0.95))
    for name, signal, ripple_db in (
        ("0.5 to 0.95", wide, 0.1),
        ("0.9", GaussMarkov(0.9), 0.1),
        ("0.9", GaussMarkov(0.9), 0.5),
    ):
        flat, rippled = (
            partial(error_exponents, signal, -10, Robust(4), noise=Noise(uncertainty_db=0.5, ripple_db=each))
            for each in (0, ripple_db)
        )
        _in_turns(f"a = {name}, ±{ripple_db} dB of ripple", flat, rippled, "3×")
