"""The best banded detectors."""

from .banded import BandedDesign, Ratio, Robust, Tuned, design_banded

__all__ = ["BandedDesign", "Ratio", "Robust", "Tuned", "design_banded"]
