"""The best banded detector's coefficients, with the exponents that they reach."""

import math
from collections.abc import Iterable, Sequence
from typing import overload

import numpy as np

from .._support.checks import Flags, Floats
from .._support.shapes import Signals, SnrsDb
from ..asymptotic.batch import checked_scenarios, single_signals, whiten_points
from ..asymptotic.report import assess, exponent_columns
from ..asymptotic.scoring import exponent_fields
from ..detectors import Banded
from ..noise import Noise, check_noise
from ..signals.sets import KnownSignal, Scenario
from .banded import AnyDesign, BandedDesign, Designed, Tuned, as_design
from .robust import Robust


def design_exponents(
    scenarios: Sequence[Scenario], curve: bool, detector: Designed | Robust, noise: Noise, worst_level: bool
) -> AnyDesign:
    """The detector's design for each scenario, scored at the worst member and, if asked, the worst level."""
    points = single_signals(scenarios)
    if isinstance(detector, Designed) and points and not worst_level:
        detector._check(points := whiten_points(points, noise))
        columns = detector._columns(points)
    else:
        if isinstance(detector, Designed) and not curve:
            detector._check(detector._design_points(scenarios, noise))
        found = assess(tuple(scenarios), detector, noise, worst_level)
        rules = [each.built.rule for each in found]
        kind = complex if any(rule.iq for rule in rules) else float
        columns = exponent_columns(found) | {
            "coefficients": np.array([rule.coefficients for rule in rules], kind),
            "constrained": np.array([each.built.constrained for each in found]),
        }
        if isinstance(detector, Robust):
            columns["thresholds"] = np.array([math.log1p(rule.snr) for rule in rules])
    result_class = detector._result_class if isinstance(detector, Designed) else Banded
    return as_design(columns, exponent_fields(columns, curve), curve, result_class)


@overload
def design_banded(
    signal: KnownSignal, snr_db: float, m: int, nonnegative: bool = True, *, noise: Noise | None = None
) -> BandedDesign[float, bool, Banded]: ...
@overload
def design_banded(
    signal: Iterable[KnownSignal],
    snr_db: SnrsDb,
    m: int,
    nonnegative: bool = True,
    *,
    noise: Noise | None = None,
) -> BandedDesign[Floats, Flags, tuple[Banded, ...]]: ...
@overload
def design_banded(
    signal: Signals, snr_db: Iterable[float], m: int, nonnegative: bool = True, *, noise: Noise | None = None
) -> BandedDesign[Floats, Flags, tuple[Banded, ...]]: ...
def design_banded(
    signal: Signals, snr_db: SnrsDb, m: int, nonnegative: bool = True, *, noise: Noise | None = None
) -> AnyDesign:
    """Find the banded detector with the largest error exponent, to 1e-6 relative.

    A sequence of signals, of SNRs, or of both in pairs gives a curve. For an `AnyOf` the design is made for
    the nominal signal and scored at the worst member. `Robust` is designed for all the members.

    Parameters
    ----------
    signal : Signal, AnyOf or a sequence of them
        The signal, or one for each point of a curve. The result for a set is that of its worst member.
    snr_db : float or sequence of float
        The signal's power over the noise's, from −40 to 80 dB, or one for each point of a curve.
    m : int
        The number of lags, from 0 to 64. The paper calls it the bandwidth.
    nonnegative : bool, default True
        Whether the tuned symbol g(ω) must be at least 0 at every frequency, as in the paper.
    noise : Noise, optional
        The default is white, with a known variance of 1.

    Returns
    -------
    BandedDesign
        The coefficients and their exponents. The coefficients apply to samples that `noise.taps` has
        whitened, so for raw white noise of variance σ², divide them by σ².

    Raises
    ------
    InputError
        If an argument is out of range, or the signal, the detector and the noise do not suit each other.

    Examples
    --------
    >>> from detection_core import GaussMarkov, design_banded
    >>> best = design_banded(GaussMarkov(0.9), snr_db=10, m=1)
    >>> print(f"{best.are:.4f}")
    0.9955
    """
    scenarios, curve = checked_scenarios(signal, snr_db)
    return design_exponents(scenarios, curve, Tuned(m, nonnegative), check_noise(noise), False)
