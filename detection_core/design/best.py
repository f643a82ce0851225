"""The best banded detector's coefficients, with the exponents that they reach."""

from collections.abc import Iterable
from typing import Unpack, cast, overload

from .._support.checks import Flags, Floats
from ..detectors import Banded
from ..exponents import Criterion, Signals, SnrsDb, Sweep, SweepOptions
from ..noise import Noise
from ..signals.sets import KnownSignal
from .banded import AnyDesign, BandedDesign, Robust, Tuned


@overload
def design_banded(
    signal: KnownSignal, snr_db: float, m: int, nonnegative: bool = True, **options: Unpack[SweepOptions]
) -> BandedDesign[float, bool, Banded]: ...
@overload
def design_banded(
    signal: Iterable[KnownSignal],
    snr_db: SnrsDb,
    m: int,
    nonnegative: bool = True,
    **options: Unpack[SweepOptions],
) -> BandedDesign[Floats, Flags, tuple[Banded, ...]]: ...
@overload
def design_banded(
    signal: Signals,
    snr_db: Iterable[float],
    m: int,
    nonnegative: bool = True,
    **options: Unpack[SweepOptions],
) -> BandedDesign[Floats, Flags, tuple[Banded, ...]]: ...
def design_banded(
    signal: Signals,
    snr_db: SnrsDb,
    m: int,
    nonnegative: bool = True,
    *,
    noise: Noise | None = None,
    worst_case: bool = True,
    criterion: Criterion = "average",
) -> AnyDesign:
    """Find the banded detector with the largest error exponent, to 1e-6 relative.

    A sequence of signals, of SNRs, or of both in pairs gives a curve. The design is that of `Tuned`: it is
    made for the nominal signal and noise, and scored in the worst case. `Robust` is designed for all the
    cases.

    Parameters
    ----------
    signal : Signal, AnyOf or a sequence of them
        The signal, or one for each point of a curve. The result for a set is that of its worst member.
    snr_db : float or sequence of float
        The signal's power over the noise's, from −40 to 80 dB, or one for each point of a curve.
    m : int
        The number of lags, from 0 to 64. The paper calls it the bandwidth.
    nonnegative : bool, default True
        Whether the tuned symbol g(ω) must be at least 0 at every frequency, as in the paper.
    noise : Noise, optional
        The default is white, with a known variance of 1.
    worst_case : bool, default True
        Whether to take each error at the worst level and ripple that the noise allows. False gives the
        figures for the nominal noise.
    criterion : {"average", "false_alarm"}, default "average"
        Whether both errors are to fall, or only misses at a fixed false-alarm rate.

    Returns
    -------
    BandedDesign
        The coefficients and their exponents. The coefficients apply to samples that `noise.taps` has
        whitened, so for raw white noise of variance σ², divide them by σ².

    Raises
    ------
    InputError
        If an argument is out of range, or the signal, the detector and the noise do not suit each other.

    Examples
    --------
    >>> from detection_core import GaussMarkov, design_banded
    >>> best = design_banded(GaussMarkov(0.9), snr_db=10, m=1)
    >>> print(f"{best.are:.4f}")
    0.9955
    """
    sweep = Sweep.of(signal, snr_db, noise, worst_case, criterion)
    return cast(AnyDesign, sweep.exponents([Tuned(m, nonnegative)])[0])


def best_banded(sweep: Sweep, m: int, nonnegative: bool) -> Tuned | Robust:
    """The banded detector to build: `Robust` if the worst case counts and anything is uncertain."""
    robust, tuned = Robust(m), Tuned(m, nonnegative)
    return robust if sweep.worst_case and robust._given(sweep.signals, sweep.noise) is robust else tuned
