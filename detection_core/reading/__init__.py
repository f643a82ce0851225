"""Signals from users' files."""

from .model import Options, ReadError, Reading, ReadWarning
from .reader import read_bytes, read_signal

__all__ = ["Options", "ReadError", "ReadWarning", "Reading", "read_bytes", "read_signal"]
