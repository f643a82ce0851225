"""Signals from users' files: a series, an autocorrelation or a spectrum."""

from .._support.messages import ReadError, ReadWarning
from .model import Options, Reading
from .reader import read_bytes, read_signal

__all__ = ["Options", "ReadError", "ReadWarning", "Reading", "read_bytes", "read_signal"]
