"""Detecting a correlated Gaussian signal in white noise (Sung, Tong and Poor, 2005).

Conventions: samples are real, or circular complex for an I/Q signal; a signal has unit variance, and is
then scaled by the SNR, in dB of power over the noise's; the noise is white with variance 1 unless a `Noise`
says otherwise; spectra are two-sided with mean 1, over ω in rad/sample; logs are natural, so exponents are
in nats a sample. A detector whitens the noise, and decides "signal" when yᴴQy reaches its threshold. Bad
arguments raise ValueError.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from .version import __version__

if TYPE_CHECKING:
    from ._numerics.scoring import Exponents
    from ._support.checks import AccuracyWarning, DesignWarning
    from .design import BandedDesign, Ratio, Robust, Tuned, design_banded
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
    from .recordings import find_bursts, fit_noise, fit_signal, read_recording, scan
    from .saving.design import Design, load_design
    from .signals import (
        ARMA,
        IQ,
        AnyOf,
        BandLimited,
        Correlated,
        GaussMarkov,
        Resonance,
        Signal,
        Spectrum,
        Tabulated,
        Triangular,
    )
    from .wall import snr_wall

__all__ = [
    "ARMA",
    "IQ",
    "AccuracyWarning",
    "AnyOf",
    "BandLimited",
    "Banded",
    "BandedDesign",
    "BandedRatio",
    "Correlated",
    "Decision",
    "Design",
    "DesignWarning",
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
    "Robust",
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
    "find_bursts",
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

# Each name is loaded on first use, so that the command starts without NumPy and SciPy.
_NAMES_BY_MODULE = {
    "_numerics.scoring": "Exponents",
    "_support.checks": "AccuracyWarning DesignWarning",
    "design": "BandedDesign Ratio Robust Tuned design_banded",
    "detectors": "Banded BandedRatio Detector Optimal Simple",
    "exponents": "error_exponents",
    "finite.counts": "samples_needed snr_needed",
    "finite.probabilities": "ErrorProbabilities error_probabilities",
    "finite.simulation": "Simulation simulate",
    "finite.statistic": "Decision Realisation detect",
    "noise": "Noise",
    "notebook": "dashboard",
    "problem": "Problem",
    "reading": "ReadError ReadWarning read_signal",
    "recordings": "find_bursts fit_noise fit_signal read_recording scan",
    "saving.design": "Design load_design",
    "signals": (
        "ARMA IQ AnyOf BandLimited Correlated GaussMarkov Resonance Signal Spectrum Tabulated Triangular"
    ),
    "wall": "snr_wall",
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names.split()}

if not TYPE_CHECKING:  # A type checker would take this to mean that every name exists.

    def __getattr__(name: str) -> object:
        if name in _MODULE_OF:
            globals()[name] = value = getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)
            return value
        if name.isidentifier() and find_spec(f".{name}", __name__):
            return import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
