"""A user's script, for mypy to check. A wrong use is marked, and mypy fails if it stops being wrong."""

from typing import assert_type

import numpy as np
from numpy.typing import NDArray

from detection_core import (
    IQ,
    Banded,
    Exponents,
    GaussMarkov,
    Noise,
    Problem,
    Ratio,
    Simple,
    design_banded,
    detect,
    error_exponents,
    samples_needed,
    snr_wall,
)

signal, noise = IQ(GaussMarkov(0.9), centre=0.1), Noise(GaussMarkov(0.5), uncertainty_db=0.5)

point = error_exponents(signal, 10, Simple(), noise=noise)
assert_type(point.are, float)
assert_type(point.converged, bool)
point.are.max()  # type: ignore[attr-defined]
named: Exponents = point

assert_type(error_exponents(signal, [0, 10], Simple()).e0, NDArray[np.float64])
assert_type(error_exponents(signal, np.linspace(0, 10, 5), Simple()).converged, NDArray[np.bool_])
assert_type(error_exponents([signal, signal], 10, Simple()).exponent, NDArray[np.float64])

assert_type(design_banded(signal, 10, 1).detector, Banded)
assert_type(design_banded(signal, [0, 10], 1).detector, tuple[Banded, ...])
assert_type(error_exponents(signal, 10, Ratio(4)).detector, Banded)
assert_type(samples_needed(signal, 10, design_banded(signal, 10, 1).detector, 1e-6), int | None)
assert_type(snr_wall(signal, Simple(), noise=noise), float | None)
assert_type(detect(signal, 10, Simple(), [1j, 2.0]).signal_present, bool)
assert_type(Problem(signal, 0).performance(Simple()).roc(50).log_miss, NDArray[np.float64])
