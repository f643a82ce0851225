"""What a search for bursts gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import overload

from ..._support.messages import Message
from ..recording import hertz


def band_text(low: float, high: float, sample_rate: float | None) -> str:
    if sample_rate is None:
        return f"{low:.3f} to {high:.3f} cycles/sample"
    return " to ".join(hertz(float(f"{edge:.3g}")) for edge in (low, high))


@dataclass(frozen=True, repr=False)
class Burst:
    """A box of time and frequency that holds a signal.

    Attributes
    ----------
    start : int
        The first sample.
    stop : int
        One past the last sample, so that ``x[burst.start : burst.stop]`` is the burst.
    low : float
        The lower edge of the band that holds 95 % of the burst's power over the noise. It is in Hz, from
        the centre for I/Q samples, or in cycles/sample if the sample rate is unknown.
    high : float
        The upper edge, likewise.
    snr_db : float
        The burst's power over the noise's, within that band and while the burst is on, in dB.
    margin_db : float
        How far the burst stands over its threshold, in dB. A burst near 0 dB was only just found.
    pulses : int
        The number of separate pulses that were joined to make it.
    quieting : bool
        Whether the burst lowers the noise, as a packet does in the audio of an FM receiver. `snr_db` is
        then the power during the burst over that of the usual noise.
    sample_rate : float or None
        Samples a second, if known.
    """

    start: int
    stop: int
    low: float
    high: float
    snr_db: float
    margin_db: float
    pulses: int = 1
    quieting: bool = False
    sample_rate: float | None = None

    @property
    def time(self) -> float | None:
        """The start in seconds, or None if the sample rate is unknown."""
        return self.start / self.sample_rate if self.sample_rate else None

    @property
    def duration(self) -> float | None:
        """The length in seconds, or None if the sample rate is unknown."""
        return (self.stop - self.start) / self.sample_rate if self.sample_rate else None

    def __repr__(self) -> str:
        band = band_text(self.low, self.high, self.sample_rate)
        return f"Burst(samples {self.start:,} to {self.stop:,}, {band}, {self.snr_db:.1f} dB)"


@dataclass(frozen=True, repr=False)
class Carrier:
    """A signal that is steady, or lasts so long that it counts as part of the floor.

    Attributes
    ----------
    start : int
        The first sample, to within a few thousand.
    stop : int
        One past the last sample, likewise.
    low : float
        The lower edge of its band, in the unit of `Burst.low`.
    high : float
        The upper edge.
    snr_db : float
        Its power over the noise's, within that band, in dB.
    sample_rate : float or None
        Samples a second, if known.
    """

    start: int
    stop: int
    low: float
    high: float
    snr_db: float
    sample_rate: float | None = None

    def __repr__(self) -> str:
        band = band_text(self.low, self.high, self.sample_rate)
        return f"Carrier(samples {self.start:,} to {self.stop:,}, {band}, {self.snr_db:.1f} dB)"


@dataclass(frozen=True, eq=False, repr=False)
class Bursts(Sequence[Burst]):
    """A sequence of `Burst`, in order of their starts, with how they were found.

    Attributes
    ----------
    carriers : tuple of Carrier
        The steady signals, which are not bursts.
    sample_rate : float or None
        Samples a second, if known.
    samples : int
        The length of the recording.
    false_per_hour : float
        The rate of false events that the thresholds were set for.
    band : (float, float)
        The band that was searched, in the unit of `Burst.low`.
    shortest : float
        The length of the shortest burst that is listed: in seconds, or in samples if the rate is unknown.
    transform : int
        The points of the spectrogram's transform.
    roughness_db : float
        How much stronger a burst has to be, in dB, because the noise is rougher than Gaussian noise.
    notes : tuple of str
        The choices that the search made, in sentences.
    warnings : tuple of str
        What may make the list incomplete. Each sentence has a `code`.
    """

    _bursts: tuple[Burst, ...]
    carriers: tuple[Carrier, ...]
    sample_rate: float | None
    samples: int
    false_per_hour: float
    band: tuple[float, float]
    shortest: float
    transform: int
    roughness_db: float
    notes: tuple[str, ...]
    warnings: tuple[Message, ...]

    def __len__(self) -> int:
        return len(self._bursts)

    def __iter__(self) -> Iterator[Burst]:
        return iter(self._bursts)

    @overload
    def __getitem__(self, where: int) -> Burst: ...
    @overload
    def __getitem__(self, where: slice) -> "Bursts": ...
    def __getitem__(self, where: int | slice) -> "Burst | Bursts":
        return replace(self, _bursts=self._bursts[where]) if isinstance(where, slice) else self._bursts[where]

    def __repr__(self) -> str:
        counts = ((len(self), "burst"), (len(self.carriers), "steady carrier"))
        counted = " and ".join(f"{count:,} {name}{'' if count == 1 else 's'}" for count, name in counts)
        return f"Bursts({counted} in {self.samples:,} samples)"
