"""What a search for bursts gives."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import overload

from ..._support.checks import Range
from ..._support.files import FilePath
from ..._support.messages import Message, counted
from ...files.recording import Recording, hertz
from ..output import check_recording
from .cutting import BurstCutter
from .writing import CSV_HEADING, RAVEN_HEADING, BurstWriter, audacity_rows, csv_rows, raven_rows

_CHANNEL = Range("channel", 0, 65535, whole=True)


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
    parts : tuple of Burst
        The pulses that were joined to make it, in order, as ``longest_gap=0`` lists them. It is empty if
        the burst is a single pulse.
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
    parts: tuple["Burst", ...] = ()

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
        found = f"{counted(len(self), 'burst')} and {counted(len(self.carriers), 'steady carrier')}"
        return f"Bursts({found} in {self.samples:,} samples)"

    def csv(self) -> str:
        """The bursts as CSV.

        Returns
        -------
        str
            A heading, and a row for each burst: start_sample, stop_sample, start_s, duration_s, low_hz,
            high_hz, snr_db, margin_db, pulses, quieting (1 or 0), and the edges again in cycles/sample as
            low_cycles and high_cycles. Seconds and Hz are empty if the sample rate is unknown.
        """
        return CSV_HEADING + csv_rows(self)

    def sigmf(self, recording: Recording) -> str:
        """The bursts as the annotations of a SigMF metadata file, to be saved beside the samples.

        Parameters
        ----------
        recording : Recording
            The recording that was searched. Its centre frequency is added to the edges.

        Returns
        -------
        str
            The text of a .sigmf-meta file.

        Raises
        ------
        InputError
            If SigMF has no type for the samples, as for 24-bit ones.

        Warns
        -----
        ReadWarning
            If SigMF cannot point to the samples, as in a table or a compressed file.
        """
        with BurstWriter(text := io.StringIO(), recording, "sigmf") as writer:
            writer.write(self)
        return text.getvalue()

    def audacity(self) -> str:
        """The bursts as Audacity labels, each with its band.

        Audacity has no negative frequencies, so an I/Q burst's edges are distances from the centre.

        Returns
        -------
        str
            The text of a file for File > Import > Labels.

        Raises
        ------
        InputError
            If the sample rate is unknown.
        """
        return audacity_rows(self)

    def raven(self, channel: int = 0) -> str:
        """The bursts as a Raven selection table. An I/Q burst's edges are distances from the centre.

        Parameters
        ----------
        channel : int, default 0
            The channel that was searched, counted from 0 as in `read_recording`.

        Returns
        -------
        str
            The text of a file for File > Open Selection Table.

        Raises
        ------
        InputError
            If the sample rate is unknown.
        """
        return RAVEN_HEADING + raven_rows(self, _CHANNEL.count(channel))

    def save(
        self, path: FilePath, recording: Recording, format: str | None = None, *, annotate: bool = False
    ) -> None:
        """Write the bursts to a file, which appears whole or not at all.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        recording : Recording
            The recording that was searched. None of its files is overwritten.
        format : {"csv", "sigmf", "audacity", "raven"}, optional
            By default the name decides, as in `BurstWriter`.
        annotate : bool, default False
            Allow `path` to be the recording's own SigMF metadata, and add the bursts to it.

        Raises
        ------
        InputError
            As `BurstWriter` does.
        """
        with BurstWriter(path, check_recording(recording), format, annotate=annotate) as writer:
            writer.write(self)

    def cut(self, folder: FilePath, recording: Recording, margin: int | None = None) -> list[str]:
        """Save each burst as a recording of its own: sound as WAV, and all else as SigMF.

        Parameters
        ----------
        folder : str or path-like
            Where to save. It is made if need be.
        recording : Recording
            The recording that was searched.
        margin : int, optional
            Samples to keep on each side. The default is a quarter of the burst's length, and at least 1,024.

        Returns
        -------
        list of str
            For each burst, the path to give to `read_recording`.

        Raises
        ------
        InputError
            If `margin` is negative, or a burst lies outside the recording.
        """
        with BurstCutter(folder, recording, margin=margin) as cutter:
            return cutter.write(self)
