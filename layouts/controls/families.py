"""The signal families in the sidebar. A new one is a class in the core and an entry here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from detection_core import ARMA, BandLimited, GaussMarkov, InputError, Resonance, Signal, Triangular

from . import model_text
from .number_lists import complex_list
from .setting_types import Number, Setting, Text


def steps(start: float, stop: float, step: float) -> list[float]:
    """Even values from start to stop, both included, free of rounding dust."""
    return [round(start + step * at, 10) for at in range(round((stop - start) / step) + 1)]


@dataclass(frozen=True)
class Family:
    """`build` takes the values of `settings`, in order.

    If `sweep` is given, the first setting measures correlation and curves can run over those values of
    it (`columns` in the map). `costly` marks a family whose tuned curves are slow enough to send last.
    With `ranged`, the first setting can be given a range.
    """

    label: str
    build: Callable[..., Signal]
    settings: Sequence[Setting]
    sweep: Sequence[float] = ()
    columns: Sequence[float] = ()
    costly: bool = False
    ranged: bool = False
    note: str = ""


def _loaded(signal: Signal | None) -> Signal:
    if signal is None:
        raise InputError("No file is loaded yet. Open the Your signal view to load one.")
    return signal


_NEAR_ONE = (*steps(0, 0.89, 0.01), *steps(0.9, 0.975, 0.005), *steps(0.98, 0.999, 0.001))

FAMILIES = {
    "gauss_markov": Family(
        "Gauss–Markov",
        GaussMarkov,
        [
            Number(
                "a",
                "Correlation a",
                0.9,
                "The correlation between neighbouring samples; k apart it is aᵏ. At 0 the signal is white.",
                low=0,
                high=0.999,
                stops=_NEAR_ONE,
            )
        ],
        sweep=(*steps(0, 0.99, 0.01), 0.993, 0.995, 0.997, 0.998, 0.999),
        columns=(*steps(0, 0.95, 0.05), 0.97, 0.98, 0.99, 0.995, 0.999),
        ranged=True,
    ),
    "triangular": Family(
        "Triangular",
        Triangular,
        [
            Number(
                "M",
                "Correlation length M",
                10,
                "The correlation falls in a straight line to zero at M samples apart. "
                "At 1 the signal is white.",
                low=1,
                high=100,
                step=1,
                whole=True,
            )
        ],
        sweep=(*range(1, 20), *range(20, 40, 2), *range(40, 101, 5)),
        columns=(1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 70, 100),
        costly=True,
        ranged=True,
    ),
    "resonance": Family(
        "Resonance, AR(2)",
        Resonance,
        [
            Number(
                "frequency",
                "Centre frequency",
                0.1,
                "The frequency at which the signal rings, in cycles per sample. The highest possible is 0.5.",
                low=0.005,
                high=0.495,
                step=0.005,
            ),
            Number(
                "sharpness",
                "Sharpness",
                0.9,
                "The radius of the two poles: 0 is white, and near 1 the signal is almost a pure tone.",
                low=0,
                high=0.999,
                stops=_NEAR_ONE,
            ),
        ],
        ranged=True,
    ),
    "band_limited": Family(
        "Band-limited",
        lambda low, high: BandLimited(low=low, high=high),
        [
            Number(
                "low",
                "Low edge",
                0.0,
                "Where the flat spectrum starts, in cycles per sample.",
                low=0,
                high=0.495,
                step=0.005,
            ),
            Number(
                "high",
                "High edge",
                0.125,
                "Where the flat spectrum ends, in cycles per sample.",
                low=0.005,
                high=0.5,
                step=0.005,
            ),
        ],
    ),
    "arma": Family(
        "ARMA, typed",
        ARMA,
        [
            Text(
                "ma",
                "Numerator b (MA)",
                "1, 0.5",
                "The weights of the white input w[i], w[i−1], …",
                parse=complex_list,
            ),
            Text(
                "ar",
                "Denominator a (AR)",
                "1, -1.2, 0.6",
                "The weights of the signal s[i], s[i−1], …",
                parse=complex_list,
            ),
        ],
        note="Signs as in SciPy’s lfilter(b, a): s[i] = 0.9·s[i−1] + w[i] is b = 1 and a = 1, −0.9. "
        "Complex values, such as 0.5j, mean I/Q.",
    ),
    "file": Family(
        "From a file",
        _loaded,
        [Text("model", "The file’s model", "", parse=model_text.decode, longest=25_000)],
        costly=True,
        note="The file gives the signal’s shape. The slider gives its SNR.",
    ),
}
