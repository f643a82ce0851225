"""Maps of the best banded detector, the paper's claims, and the results of `Problem`'s methods."""

from ..asymptotic.report import Case, WorstCase
from ..finite.counts import Needed
from ..finite.performance import ErrorCurve, Performance
from ..finite.tally import Tally
from ..problem.exponents import compare_detectors
from ..problem.planning import Narrowing, Option, Plan
from ..problem.point import RateFunctions
from .claims import Finding, paper_claims
from .maps import bandwidth_map, efficiency_map, smallest_bandwidth

__all__ = [
    "Case",
    "ErrorCurve",
    "Finding",
    "Narrowing",
    "Needed",
    "Option",
    "Performance",
    "Plan",
    "RateFunctions",
    "Tally",
    "WorstCase",
    "bandwidth_map",
    "compare_detectors",
    "efficiency_map",
    "paper_claims",
    "smallest_bandwidth",
]
