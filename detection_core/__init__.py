"""Detecting a correlated Gaussian signal in white noise (Sung, Tong and Poor, 2005).

Conventions: samples are real; the noise and the signal each have unit variance, and the signal is then
scaled by the SNR, which is given in dB of power; spectra are two-sided with mean 1, over ω in
rad/sample; logs are natural, so exponents are in nats a sample. A detector decides "signal" when yᵀQy
reaches its threshold. Bad arguments raise ValueError.
"""

from .checks import AccuracyWarning
from .design import BandedDesign, Tuned, design_banded
from .detectors import Banded, Detector, Optimal, Simple
from .exponents import error_exponents
from .finite.counts import samples_needed, snr_needed
from .finite.probabilities import ErrorProbabilities, error_probabilities
from .finite.simulation import Simulation, simulate
from .finite.statistic import Decision, detect
from .reading import ReadError, ReadWarning, read_signal
from .scoring import Exponents
from .signals import (
    ARMA,
    BandLimited,
    Correlated,
    GaussMarkov,
    Resonance,
    Signal,
    Spectrum,
    Tabulated,
    Triangular,
)
from .version import __version__

__all__ = [
    "ARMA",
    "AccuracyWarning",
    "BandLimited",
    "Banded",
    "BandedDesign",
    "Correlated",
    "Decision",
    "Detector",
    "ErrorProbabilities",
    "Exponents",
    "GaussMarkov",
    "Optimal",
    "ReadError",
    "ReadWarning",
    "Resonance",
    "Signal",
    "Simple",
    "Simulation",
    "Spectrum",
    "Tabulated",
    "Triangular",
    "Tuned",
    "__version__",
    "design_banded",
    "detect",
    "error_exponents",
    "error_probabilities",
    "read_signal",
    "samples_needed",
    "simulate",
    "snr_needed",
]
