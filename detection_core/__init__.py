"""Detecting a correlated Gaussian signal in white noise (Sung, Tong and Poor, 2005).

Conventions: samples are real, or circular complex for an I/Q signal; a signal has unit variance, and is
then scaled by the SNR, in dB of power over the noise's; the noise is white with variance 1 unless a `Noise`
says otherwise; spectra are two-sided with mean 1, over ω in rad/sample; logs are natural, so exponents are
in nats a sample. A detector whitens the noise, and decides "signal" when yᴴQy reaches its threshold. Bad
arguments raise ValueError.
"""

from ._numerics.scoring import Exponents
from ._support.checks import AccuracyWarning
from .design import BandedDesign, Ratio, Tuned, design_banded
from .detectors import Banded, BandedRatio, Detector, Optimal, Simple
from .exponents import error_exponents
from .finite.counts import samples_needed, snr_needed
from .finite.probabilities import ErrorProbabilities, error_probabilities
from .finite.simulation import Simulation, simulate
from .finite.statistic import Decision, Realisation, detect
from .noise import Noise
from .notebook import dashboard
from .problem import Problem
from .reading import ReadError, ReadWarning, read_signal
from .recordings import fit_noise, fit_signal, read_recording, scan
from .saving.design import Design, load_design
from .signals import (
    ARMA,
    IQ,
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
from .wall import snr_wall

__all__ = [
    "ARMA",
    "IQ",
    "AccuracyWarning",
    "BandLimited",
    "Banded",
    "BandedDesign",
    "BandedRatio",
    "Correlated",
    "Decision",
    "Design",
    "Detector",
    "ErrorProbabilities",
    "Exponents",
    "GaussMarkov",
    "Noise",
    "Optimal",
    "Problem",
    "Ratio",
    "ReadError",
    "ReadWarning",
    "Realisation",
    "Resonance",
    "Signal",
    "Simple",
    "Simulation",
    "Spectrum",
    "Tabulated",
    "Triangular",
    "Tuned",
    "__version__",
    "dashboard",
    "design_banded",
    "detect",
    "error_exponents",
    "error_probabilities",
    "fit_noise",
    "fit_signal",
    "load_design",
    "read_recording",
    "read_signal",
    "samples_needed",
    "scan",
    "simulate",
    "snr_needed",
    "snr_wall",
]
