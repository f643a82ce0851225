"""Stationary Gaussian signals of unit variance."""

from .arma import ARMA, Resonance
from .base import Signal, StateSpace
from .iq import IQ
from .paper import WHITE, GaussMarkov, Triangular
from .spectra import BandLimited, Correlated, Spectrum, Tabulated

__all__ = [
    "ARMA",
    "IQ",
    "WHITE",
    "BandLimited",
    "Correlated",
    "GaussMarkov",
    "Resonance",
    "Signal",
    "Spectrum",
    "StateSpace",
    "Tabulated",
    "Triangular",
]
