from .checks import AccuracyWarning
from .design import BandedDesign, Tuned, design_banded
from .detectors import Banded, Detector, Optimal, Simple
from .exponents import error_exponents
from .scoring import Exponents
from .signals import ARMA, BandLimited, GaussMarkov, Resonance, Signal, Spectrum, Tabulated, Triangular
from .version import __version__
