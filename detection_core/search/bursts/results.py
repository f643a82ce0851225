"""What a search for bursts gives."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import overload

from ..._support.files import FilePath
from ..._support.messages import Message, counted
from ...files.recording import Recording, hertz
from ..annotating import Box
from ..lists import Findings, Item, ListWriter
from .cutting import BurstCutter


def band_text(low: float, high: float, sample_rate: float | None) -> str:
    if sample_rate is None:
        return f"{low:.3f} to {high:.3f} cycles/sample"
    return " to ".join(hertz(float(f"{edge:.3g}")) for edge in (low, high))


@dataclass(frozen=True, repr=False)
class Burst(Item):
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

    def __repr__(self) -> str:
        band = band_text(self.low, self.high, self.sample_rate)
        return f"Burst(samples {self.start:,} to {self.stop:,}, {band}, {self.snr_db:.1f} dB)"

    def _row(self) -> str:
        rate = self.sample_rate
        band = f"{self.low:.9g},{self.high:.9g}" if rate else ","
        return (
            f"{super()._row()},{band},{self.snr_db:.2f},{self.margin_db:.2f},"
            f"{self.pulses},{self.quieting:d},{self.low / (rate or 1):.9g},{self.high / (rate or 1):.9g}"
        )

    def _box(self, recording: Recording | None) -> Box:
        comment = f"SNR {self.snr_db:.1f} dB, {self.margin_db:.1f} dB over its threshold"
        return Box(self.start, self.stop, self.sample_rate, self.low, self.high, self.snr_db, comment)


class BurstWriter(ListWriter[Burst]):
    """Writes bursts as they come. Use it in a `with` block.

    A file is replaced only if it is an earlier list that nobody has added to, and only when the block ends
    without an error. SigMF metadata for these samples keeps all that it holds, but for the bursts of an
    earlier search. An open file is flushed after each write.

    Parameters
    ----------
    file : str, path-like or text file
        Where to write.
    recording : Recording or None
        The recording that is searched, or a `Stream`'s header. None of its files is overwritten. With
        None, the file is one CSV table for several recordings, whose last column names each.
    format : {"csv", "sigmf", "audacity", "raven"}, optional
        By default "sigmf" for a path that ends in .sigmf-meta, "raven" for .selections.txt, "audacity"
        for any other .txt, and otherwise "csv".
    inputs : sequence of paths or file descriptors, optional
        More files that must not be overwritten.
    annotate : bool, default False
        Allow `file` to be the recording's own SigMF metadata, and add the bursts to it.
    force : bool, default False
        Replace the file even if it is not an earlier list. An input is never replaced.

    Raises
    ------
    InputError
        If `file` may not be replaced. Also if the format cannot hold the list: Audacity and Raven need the
        sample rate, and SigMF has no 24-bit samples.

    Warns
    -----
    ReadWarning
        If SigMF metadata will not open with the samples: they are in a table, a compressed file, a pipe or
        another folder.

    Examples
    --------
    >>> from detection_core.recordings import BurstFinder, BurstWriter, example_recording
    >>> x = example_recording()
    >>> finder = BurstFinder(sample_rate=x.sample_rate)
    >>> with BurstWriter("bursts.csv", x) as writer:
    ...     for chunk in x.chunks():
    ...         writer.write(finder.feed(chunk))
    ...     writer.write(finder.finish())
    >>> open("bursts.csv").read(24)
    'start_sample,stop_sample'
    """

    _label = "burst"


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
class Bursts(Findings[Burst]):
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
    _writer = BurstWriter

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

    def cut(
        self, folder: FilePath, recording: Recording, margin: int | None = None, *, force: bool = False
    ) -> list[str]:
        """Save each burst as a recording of its own: sound as WAV, and all else as SigMF.

        Parameters
        ----------
        folder : str or path-like
            Where to save. It is made if need be.
        recording : Recording
            The recording that was searched.
        margin : int, optional
            Samples to keep on each side. The default is a quarter of the burst's length, and at least 1,024.
        force : bool, default False
            Replace files of the same names even if they hold something else.

        Returns
        -------
        list of str
            For each burst, the path to give to `read_recording`.

        Raises
        ------
        InputError
            If `margin` is negative, a burst lies outside the recording, or a file may not be replaced.
        """
        with BurstCutter(folder, recording, margin=margin, force=force) as cutter:
            return cutter.write(self)
