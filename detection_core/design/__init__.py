"""The best banded detectors."""

from .banded import BandedDesign, Ratio, Tuned
from .best import design_banded
from .robust import Robust

__all__ = ["BandedDesign", "Ratio", "Robust", "Tuned", "design_banded"]
