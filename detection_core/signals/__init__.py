"""Stationary Gaussian signals of unit variance."""

from .arma import ARMA, Resonance
from .base import Signal
from .base import StateSpace as StateSpace
from .iq import IQ
from .paper import WHITE as WHITE
from .paper import GaussMarkov, Triangular
from .sets import AnyOf
from .spectra import BandLimited, Correlated, Spectrum, Tabulated

__all__ = [
    "ARMA",
    "IQ",
    "AnyOf",
    "BandLimited",
    "Correlated",
    "GaussMarkov",
    "Resonance",
    "Signal",
    "Spectrum",
    "Tabulated",
    "Triangular",
]
