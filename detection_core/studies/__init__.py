"""Maps of the best banded detector, the paper's claims, and the results of `Problem`'s methods."""

from ..asymptotic.report import Case, WorstCase
from ..finite.performance import Densities, ErrorCurve, Performance
from ..finite.search import Needed
from ..finite.simulation import Tally
from ..problem.curves import RateFunctions, TradeOff
from ..problem.exponents import compare_detectors
from ..problem.planning import Option, Plan
from ..problem.point import Narrowing
from .claims import Finding, paper_claims
from .maps import bandwidth_map, efficiency_map, smallest_bandwidth

__all__ = [
    "Case",
    "Densities",
    "ErrorCurve",
    "Finding",
    "Narrowing",
    "Needed",
    "Option",
    "Performance",
    "Plan",
    "RateFunctions",
    "Tally",
    "TradeOff",
    "WorstCase",
    "bandwidth_map",
    "compare_detectors",
    "efficiency_map",
    "paper_claims",
    "smallest_bandwidth",
]
