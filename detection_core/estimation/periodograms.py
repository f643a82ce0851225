"""Power against time and frequency."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from .._support.checks import Floats, Range, Samples, read_only
from .._support.messages import InputError
from ..files.formats.storage import Values
from ..files.recording import Recording, Stretch, as_recording, checked_stretch

_COLUMNS = Range("columns", 1, 8192, whole=True)
_BINS = Range("bins", 4, 4096, whole=True)
_MOST = Range("most", 1, 2**40, whole=True)
_BATCH = 2**16


@dataclass(frozen=True, eq=False, repr=False)
class Spectrogram:
    """Power against time and frequency, as `spectrogram` gives it.

    Attributes
    ----------
    times : ndarray
        The middle of each column, in seconds, or in samples if the rate is unknown.
    frequencies : ndarray
        The middle of each row, in Hz from the centre, or in cycles/sample if the rate is unknown.
    power_db : ndarray
        A row for each frequency and a column for each time. White noise of variance v shows as
        10·log10(v). A column is NaN if a gap spoils every transform in it.
    range_db : (float, float)
        Limits that suit a colour scale: from under the noise floor to the peak.
    coverage : float
        The share of the stretch that was read.
    sample_rate : float or None
        In Hz, if it is known.
    """

    times: Floats
    frequencies: Floats
    power_db: NDArray[np.float32]
    range_db: tuple[float, float]
    coverage: float
    sample_rate: float | None

    def __repr__(self) -> str:
        unit = "s" if self.sample_rate else "samples"
        return (
            f"Spectrogram({self.frequencies.size} frequencies × {self.times.size} times, "
            f"{self.times[0]:.6g} to {self.times[-1]:.6g} {unit})"
        )


def hann(size: int) -> Floats:
    """A Hann window without zeros at its ends, scaled so that it keeps the level of white noise."""
    window = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
    return window / np.linalg.norm(window)


def mean_power(frames: Values) -> Floats:
    """The mean periodogram over the last axis but one, in the transform's order. Real samples give half."""
    with np.errstate(all="ignore"):
        tapered = frames * hann(frames.shape[-1]).astype(frames.real.dtype).astype(frames.dtype)
        spectra = fft.fft(tapered, overwrite_x=True) if np.iscomplexobj(frames) else fft.rfft(tapered)
        values = spectra.view(spectra.real.dtype)
        squares = np.einsum("...ij,...ij->...j", values, values).astype(float)
    return (squares[..., ::2] + squares[..., 1::2]) / frames.shape[-2]


def occupied_band(y: Values, taps: Samples | None) -> tuple[float, float]:
    """The band that holds 95 % of the power beyond the noise, in cycles/sample, or else the whole band.

    `taps` whiten the noise. Without them, the noise is taken to be white, at the median of the spectrum.
    """
    iq, size = np.iscomplexobj(y), min(1 << (y.size // 16).bit_length(), 512)
    whole = -0.5 if iq else 0.0, 0.5
    if size < 16:
        return whole
    frames = sliding_window_view(np.nan_to_num(y), size)[:: size // 2]
    power = mean_power(frames)
    with np.errstate(all="ignore"):
        floor = np.median(power) if taps is None else np.abs(fft.fft(taps, 512)[:: 512 // size]) ** -2
    excess = np.maximum(power - np.resize(floor, power.size) * (1 + 4 / np.sqrt(len(frames))), 0)
    if not excess.sum() > 0.1 * power.min() * size:
        return whole
    centres = fft.fftshift(fft.fftfreq(size)) if iq else fft.rfftfreq(size)
    shares = np.cumsum(fft.fftshift(excess) if iq else excess) / excess.sum()
    low, high = centres[np.searchsorted(shares, [0.025, 0.975])].tolist()
    return max(low - 0.5 / size, whole[0]), min(high + 0.5 / size, whole[1])


def _column_powers(frames: Values) -> Floats:
    """`mean_power` for each column, over those of its frames that miss no sample."""
    power = mean_power(frames)
    for column in np.flatnonzero(~np.isfinite(power[:, 0])):
        if (whole := np.isfinite(frames[column]).all(axis=1)).any():
            power[column] = mean_power(frames[column, whole])
    return power


def spectrogram(
    x: Recording | ArrayLike,
    stretch: Stretch | None = None,
    *,
    columns: int = 1000,
    bins: int = 256,
    most: int = 2**25,
) -> Spectrogram:
    """Compute a spectrogram of a recording of any length, at the size of a plot.

    A column averages all the transforms in its time, so a short burst still shows. Zoomed in, they overlap.

    Parameters
    ----------
    x : Recording or array_like
        At least 4 real or I/Q samples.
    stretch : (int, int), optional
        The samples to show, as (start, stop). The default is all.
    columns : int, default 1000
        The most columns, from 1 to 8,192.
    bins : int, default 256
        The length of each transform, from 4 to 4,096.
    most : int, default 2**25
        The most samples to read. Of a longer stretch, the middle of each column is read.

    Returns
    -------
    Spectrogram
        The powers and their axes.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> from detection_core.recordings import spectrogram
    >>> seen = spectrogram(np.exp(0.5j * np.pi * np.arange(4096)), columns=8, bins=64)
    >>> float(seen.frequencies[seen.power_db[:, 0].argmax()])
    0.25
    """
    x, columns, bins = as_recording(x), _COLUMNS.count(columns), _BINS.count(bins)
    if len(x) < _BINS.low:
        raise InputError(f"A spectrogram needs at least {_BINS.low} samples; got {len(x)}.")
    start, stop = (0, len(x)) if stretch is None else checked_stretch("stretch", stretch, len(x))
    bins, columns = min(bins, len(x)), min(columns, stop - start)
    width = (stop - start) / columns
    read = min(int(width), _MOST.count(most) // columns)
    frames = max(1, -(-read // bins))
    hop = max((read - bins) // max(frames - 1, 1), 1)
    span = bins + (frames - 1) * hop
    centres = start + width * (np.arange(columns) + 0.5)
    firsts = (centres - span / 2).round().clip(0, len(x) - span).astype(np.int64)
    each, rows = max(1, int(_BATCH / max(width, bins))), []
    for at in range(0, columns, each):
        these = firsts[at : at + each]
        windows = sliding_window_view(x[these[0] : these[-1] + span], bins)
        rows.append(_column_powers(windows[(these - these[0])[:, None] + hop * np.arange(frames)]))
    power, rate = np.concatenate(rows).T, x.sample_rate or 1
    frequencies = fft.fftshift(fft.fftfreq(bins)) if x.iq else fft.rfftfreq(bins)
    power = fft.fftshift(power, axes=0) if x.iq else power
    decibels = 10 * np.log10(np.where(np.isfinite(power) & (power > 0), power, np.nan)).astype(np.float32)
    seen = decibels[~np.isnan(decibels)]
    low, high = (
        (float(np.quantile(seen[:: seen.size // 50_000 | 1], 0.1)), float(seen.max()))
        if seen.size
        else (0, 0)
    )
    return Spectrogram(
        read_only(centres / rate),
        read_only(frequencies * rate),
        read_only(decibels),
        (low - 2, max(high, low + 10)),
        1.0 if read == int(width) else min(span / width, 1.0),
        x.sample_rate,
    )
