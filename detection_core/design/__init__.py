"""The best banded detector."""

from .banded import BandedDesign, Ratio, Tuned, design_banded

__all__ = ["BandedDesign", "Ratio", "Tuned", "design_banded"]
