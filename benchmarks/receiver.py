"""A curve of 101 designs for each kind of receiver, against the paper's model."""

from collections.abc import Callable

import numpy as np

from detection_core import IQ, Detector, GaussMarkov, Noise, Ratio, Signal, Tuned, error_exponents

from .timing import heading, row, seconds

CORRELATIONS = np.linspace(0, 0.99, 101).tolist()
CASES = ((10, 1), (-10, 4), (10, 16))
_COLOURED = Noise(GaussMarkov(0.5))


def _turned(a: float) -> Signal:
    """The same signal as IQ(GaussMarkov(a), 0.1), with its symmetry hidden from the solver."""
    return IQ(IQ(GaussMarkov(a), 0.05), 0.05)


# Each row's signal, noise and detector, and the most that it may cost.
ROWS: dict[str, tuple[Callable[[float], Signal], Noise | None, Callable[[int], Detector], str]] = {
    "I/Q": (lambda a: IQ(GaussMarkov(a), 0.1), None, Tuned, "4×"),
    "I/Q, solved on the whole circle": (_turned, None, Tuned, "4×"),
    "Coloured noise": (GaussMarkov, _COLOURED, Tuned, "2×"),
    "Ratio detector": (GaussMarkov, None, Ratio, "10×"),
    "I/Q in coloured noise": (lambda a: IQ(GaussMarkov(a), 0.1), _COLOURED, Tuned, ""),
}


def _curve(build: Callable[[float], Signal], snr_db: float, detector: Detector, noise: Noise | None) -> float:
    return seconds(
        lambda: error_exponents([build(a) for a in CORRELATIONS], snr_db, detector, noise=noise), 9
    )


def main() -> None:
    heading(
        "101 designs, against real ones in white noise", *(f"{db} dB, m = {m}" for db, m in CASES), "Target"
    )
    for name, (build, noise, detector, target) in ROWS.items():
        cells = []
        for snr_db, m in CASES:
            before, own = (
                _curve(GaussMarkov, snr_db, Tuned(m), None),
                _curve(build, snr_db, detector(m), noise),
            )
            plain = (before + _curve(GaussMarkov, snr_db, Tuned(m), None)) / 2
            cells.append(f"{1e3 * own:.0f} ms, {own / plain:.1f}×")
        row(name, *cells, target)
