"""The best banded detector."""

from .banded import BandedDesign, Tuned, design_banded

__all__ = ["BandedDesign", "Tuned", "design_banded"]
