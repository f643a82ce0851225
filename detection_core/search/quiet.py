"""Promised against measured: false alarms on noise that the fit has not seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtrc

from .._support.checks import FALSE_ALARM, Flags, Floats, Samples
from ..estimation.faults import rounding_power, usual_offset, usual_step
from ..estimation.fitting import colour_left, drift_db
from ..estimation.whitening import whitened
from ..files.formats.storage import Values
from ..files.recording import Recording, Stretch, as_recording, checked_stretch
from ..finite.simulation import binomial_interval
from ..noise import Noise, check_noise
from .hourly import FEW_ALARMS, sustained
from .scanning import Scan, checked_stretches
from .stretches import without

Verdict = Literal["kept", "too many", "fewer", "unmeasured"]
Cause = Literal[
    "", "level", "drift", "colour", "impulses", "bursts", "margin", "chance", "unsteady", "rounding"
]

_MOST_EXAMINED = 2**19
_LOCAL_SAMPLES = 1024
_BATCH = 32

_NO_LEVEL = "Use the ratio detector, which needs no level, or raise the noise's uncertainty."
# For each cause: its evidence, in which the noise's measures are filled in, and its remedy.
_CAUSES: dict[Cause, tuple[str, str]] = {
    "": ("", ""),
    "level": ("The noise here is {level} than the fitted level.", _NO_LEVEL),
    "drift": (
        "The level of the noise drifts by ±{drift_db:.2g} dB, and this detector takes a rise for a signal.",
        _NO_LEVEL,
    ),
    "colour": (
        "The spectrum of the noise here departs from the fitted one, by {departure} on average.",
        "Fit the noise on a longer stretch, or on one nearer the signal.",
    ),
    "impulses": (
        "The noise has impulses: its fourth moment is {kurtosis:.2g} times a Gaussian's.",
        "Ask for a lower rate than you need, or keep only events of several blocks.",
    ),
    "bursts": (
        "The alarms are very few or come in runs, so the quiet stretches may hold weak signals.",
        "Look at those events, and keep any real ones out of the quiet stretches.",
    ),
    "margin": (
        "The threshold allows for noise {noise.uncertainty_db:.2g} dB louder than the fitted level.",
        "",
    ),
    "rounding": ("The noise is under one quantisation step, and single steps raise no alarm.", ""),
    "chance": (
        "The level and the spectrum fit, and so small an excess may be chance.",
        "Use a shorter block or a longer recording, to count on more blocks.",
    ),
    "unsteady": (
        "The mean level and spectrum fit, so the noise is likely not quite steady from block to block.",
        "Ask for a lower rate than you need, or use a shorter block.",
    ),
}


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g} %"


def rate_interval(hits: Flags) -> tuple[float, float]:
    """A 95 % interval for the rate of hits: Clopper and Pearson's, on fewer trials where the hits cluster."""
    count, size = int(np.count_nonzero(hits)), min(_BATCH, hits.size // 20)
    if size < 2 or not 0 < count < hits.size:
        return binomial_interval(count, hits.size)
    batches, rate = hits[: hits.size // size * size].reshape(-1, size).sum(axis=1), count / hits.size
    inflation = max(float(batches.var(ddof=1)) / (size * rate * (1 - rate)), 1)
    rare = min(count, hits.size - count)
    fewer = max(round(rare / inflation), 1)
    low, high = binomial_interval(fewer, round(hits.size * fewer / rare))
    return (low, high) if rare == count else (1 - high, 1 - low)


@dataclass(frozen=True, repr=False)
class FalseAlarms:
    """The false alarms that were counted on quiet noise, beside the rate that was promised.

    Attributes
    ----------
    count : int
        The number of alarms.
    blocks : int
        The number of quiet blocks that were scored.
    interval : (float, float)
        A 95 % interval for the rate. It widens where alarms cluster.
    promised : float
        The rate that the detector was designed for.
    verdict : {"kept", "too many", "fewer", "unmeasured"}
        "kept" if the interval holds the promised rate.
    cause : str
        The likely reason for a departure: "level", "drift", "colour", "impulses", "bursts", "margin",
        "rounding", "chance" or "unsteady". It is empty if there is none.
    explanation, remedy : str
        Sentences for a reader.
    """

    count: int
    blocks: int
    interval: tuple[float, float]
    promised: float
    verdict: Verdict
    cause: Cause
    explanation: str
    remedy: str

    @property
    def rate(self) -> float:
        """The measured rate for each block, or NaN if no block was scored."""
        return self.count / self.blocks if self.blocks else math.nan

    def __repr__(self) -> str:
        low, high = map(percent, self.interval)
        return (
            f"FalseAlarms({self.count:,} in {self.blocks:,} blocks, {low} to {high}; promised "
            f"{percent(self.promised)}: {self.verdict})"
        )


def whitened_stretches(
    x: Recording, stretches: Sequence[Stretch], taps: Samples, offset: complex, most: int, least: int = 1
) -> list[Values]:
    """The stretches whitened, without the filter's start. To keep within about `most` samples in all, each
    gives its first part, which is never under `least`, and some may be skipped.
    """
    order = taps.size - 1
    long = [(start, stop) for start, stop in stretches if stop - start >= order + least]
    share = min(1, most / max(sum(stop - start for start, stop in long), 1))
    cuts = [(a, min(b, a + order + max(int((b - a) * share), least, 4096))) for a, b in long]
    step = max(1, sum(b - a - order for a, b in cuts) // most)
    return [whitened(x[start:stop], taps, offset)[order:] for start, stop in cuts[::step]]


@dataclass(frozen=True, repr=False)
class QuietNoise:
    """Noise that a fit has not seen, and how it departs from the fit once it is whitened.

    Make one with `QuietNoise.of`. The four measures are NaN if there are under 256 samples.

    Attributes
    ----------
    stretches : tuple of (int, int)
        Where the noise is, in samples.
    noise : Noise
        The fit.
    level_db : float
        The mean level over the fitted one, in dB.
    drift_db : float
        How far the level strays from its mean, in dB.
    colour : float
        The root-mean-square departure of the spectrum from white.
    kurtosis : float
        The fourth moment over a Gaussian's. Impulses raise it above 1.
    """

    stretches: tuple[Stretch, ...]
    noise: Noise
    level_db: float
    drift_db: float
    colour: float
    kurtosis: float

    @classmethod
    def of(
        cls,
        x: Recording | ArrayLike,
        stretches: Sequence[Stretch],
        noise: Noise | None = None,
        *,
        fitted: Stretch | None = None,
        offset: complex | None = None,
    ) -> Self:
        """Measure the quiet stretches of a recording against a fitted noise.

        Parameters
        ----------
        x : Recording or array_like
            Real or I/Q samples.
        stretches : sequence of (int, int)
            Stretches of noise alone, as from `propose_stretches`.
        noise : Noise, optional
            The fit. The default is white, with variance 1.
        fitted : (int, int), optional
            The stretch that the noise was fitted on, which is left out.
        offset : complex, optional
            The DC offset, as in `scan`.

        Returns
        -------
        QuietNoise
            The measures, from up to 2¹⁹ samples.

        Raises
        ------
        InputError
            If a stretch lies outside the recording.
        """
        x, noise = as_recording(x), check_noise(noise)
        seen = [] if fitted is None else [checked_stretch("fitted", fitted, len(x))]
        unseen = without(checked_stretches("stretches", stretches, len(x)), seen)
        offset = usual_offset(x) if offset is None else offset
        y = np.concatenate([np.empty(0), *whitened_stretches(x, unseen, noise.taps, offset, _MOST_EXAMINED)])
        y = y[~np.isnan(y)]
        runs = np.abs(y[: y.size // 256 * 256].reshape(-1, 256)) ** 2
        if not (runs := runs[runs.any(axis=1)]).size:
            return cls(unseen, noise, math.nan, math.nan, math.nan, math.nan)
        fourth = np.mean((runs / runs.mean(axis=1, keepdims=True)) ** 2)
        # What that is for Gaussian samples, each run being divided by its own mean.
        gaussian = 2 * 256 / 257 if x.iq else 3 * 256 / 258
        level_db = 10 * math.log10(runs.mean())
        drift = drift_db(y, rounding_power(usual_step(x), noise.taps, x.iq))
        return cls(unseen, noise, level_db, drift, colour_left(y), float(fourth / gaussian))

    def false_alarms(self, found: Scan, promised: float) -> FalseAlarms:
        """Count the alarms in the blocks that lie wholly in this noise, and judge the promised rate.

        Under a promise of less than 0.1 %, an event that lies mostly outside this noise is not counted.

        Parameters
        ----------
        found : Scan
            A scan of the same recording.
        promised : float
            The false-alarm rate for each block that its detector was designed for.

        Returns
        -------
        FalseAlarms
            The count, a verdict and the likely cause of any departure.

        Raises
        ------
        InputError
            If `promised` is not a probability.
        """
        inside = found._within(self.stretches, promised := FALSE_ALARM.check(promised))
        hits = found.signal_present[inside]
        count, interval = int(np.count_nonzero(hits)), rate_interval(hits)
        cause: Cause = ""
        verdict: Verdict
        if not hits.size:
            verdict, words = "unmeasured", "No whole block lies in quiet noise that the fit has not seen."
        elif interval[0] <= promised <= interval[1]:
            verdict, words = "kept", "The measured rate agrees with the promise."
            if promised * hits.size < 3:
                words = (
                    f"{hits.size:,} quiet blocks are too few to confirm a rate of {percent(promised)}, but "
                    "they do not deny it."
                )
        else:
            verdict = "too many" if promised < interval[0] else "fewer"
            cause = self._cause(found, inside, promised)
            times = f"{count / hits.size / promised:.2g}" if count < 99 * promised * hits.size else "over 100"
            words = (
                f"False alarms come {times} times as often as promised."
                if verdict == "too many"
                else "False alarms are rarer than promised."
            )
            level = f"{abs(self.level_db):.2g} dB {'louder' if self.level_db > 0 else 'quieter'}"
            evidence = _CAUSES[cause][0].format(level=level, departure=percent(self.colour), **vars(self))
            words = f"{words} {evidence}".rstrip()
        remedy = _CAUSES[cause][1] if verdict == "too many" else ""
        if verdict == "unmeasured":
            remedy = "Fit the noise on a shorter stretch, or use a shorter block."
        return FalseAlarms(count, hits.size, interval, promised, verdict, cause, words, remedy)

    def _cause(self, found: Scan, inside: Flags, promised: float) -> Cause:
        """Takes each suspect out of the statistic in turn, and sees which brings the count to the promise."""
        if math.isnan(self.level_db):
            return ""
        from scipy.ndimage import uniform_filter1d

        threshold, b = found.threshold, found.realisation.coefficients
        statistic = found.statistic[inside]
        hits, expected = statistic >= threshold, promised * statistic.size

        def excess(values: Floats) -> float:
            return math.log((np.count_nonzero(values >= threshold) + 0.5) / (expected + 0.5))

        before = excess(statistic)
        if before > 0 and np.count_nonzero(hits) <= FEW_ALARMS:
            return "bursts"
        if before < 0 and found._rounding > 1 and not threshold:
            return "rounding"
        if before < 0 and threshold and self.noise.uncertainty_db:
            return "margin"
        level = np.maximum(found.level[inside], 1e-30, dtype=float)
        local = uniform_filter1d(level, max(_LOCAL_SAMPLES // found.n, 1))
        usual = np.median(local[:: local.size // 2**14 + 1])
        after: dict[Cause, float] = {"level": excess(statistic / usual)}
        if b is not None:
            # In white noise of any level, the statistic over the level has the mean n·b₀.
            after["colour"] = excess(statistic - level * (np.mean(statistic / level) - found.n * b[0].real))
        elif self.colour > 0.1:
            after["colour"] = 0.0
        best = min(after, key=lambda cause: after[cause] / before)
        if after[best] / before < 0.5:
            return best
        if before < 0:
            return ""
        in_runs = max(np.count_nonzero(hits[1:] & hits[:-1]), np.count_nonzero(hits & sustained(hits)))
        if in_runs > max(0.5, 6 * hits.mean()) * np.count_nonzero(hits):
            return "bursts" if not self.drift_db or excess(statistic / local) > before / 2 else "drift"
        if self.kurtosis > 1.1:
            return "impulses"
        if excess(statistic / 10 ** (self.drift_db / 10)) < before / 2:
            return "drift"
        return "chance" if bdtrc(np.count_nonzero(hits) - 1, hits.size, promised) > 1e-3 else "unsteady"

    def __repr__(self) -> str:
        return (
            f"QuietNoise({sum(stop - start for start, stop in self.stretches):,} samples, level "
            f"{self.level_db:+.2f} dB, "
            f"drift ±{self.drift_db:.2f} dB, colour {percent(self.colour)}, kurtosis {self.kurtosis:.3g})"
        )
