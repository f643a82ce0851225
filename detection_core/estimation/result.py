"""What comes of reading a signal from a file."""

from dataclasses import dataclass, field

import numpy as np

from .._support.checks import Floats, Samples
from .._support.messages import Message
from ..files.tables.table import Preview, Suspect
from ..noise import Noise
from ..signals import Signal
from .fitting import fit_noise


@dataclass(repr=False)
class Reading:
    """A signal, the data that it came from, and an account of how the file was read.

    Attributes
    ----------
    signal : Signal
        The fitted model, of unit variance.
    model : str
        The model in words.
    x, y : ndarray
        The data as read. `x` holds sample numbers from 1, lags or the file's frequencies. `y` is in the
        file's unit, with NaN for gaps.
    spectrum : tuple of ndarray or None
        The spectrum of the data itself, to set beside the model's: frequencies in rad/sample, and power
        of mean 1. None for an autocorrelation.
    autocorrelation : ndarray or None
        The autocorrelation of the data itself, from lag 0, where it is 1. None for a spectrum.
    notes : list of str
        The choices that the reader made.
    warnings : list of str
        What deserves a look. Each sentence has a stable `code`.
    column : str
        Where in the file the data was.
    order : int or None
        The order of the autoregressive model of a series.
    time_skips : bool
        Whether the time column skips samples.
    sample_rate : float or None
        The sample rate of a series, in Hz, if it is known.
    suspects : tuple
        The groups of values that may not be samples. Each has its `lines` in the file, a `message`, and
        whether it was `dropped`.
    preview : tuple
        The file's first and last `rows` and any that were left out, with the `headings` of its columns.
    two_sided : bool
        Whether a spectrum had both sides, and so can be read as real or as I/Q.
    """

    signal: Signal
    model: str
    x: Floats
    y: Samples
    spectrum: tuple[Floats, Floats] | None = None
    autocorrelation: Samples | None = None
    order: int | None = None
    two_sided: bool = False
    _detrend: bool = False
    # How the file was read is filled in after the fit.
    notes: list[str] = field(init=False)
    warnings: list[Message] = field(init=False)
    column: str = field(init=False)
    time_skips: bool = field(init=False)
    sample_rate: float | None = field(init=False)
    suspects: tuple[Suspect, ...] = field(init=False)
    preview: Preview = field(init=False)

    def noise(self) -> Noise:
        """Take the file as one of noise alone.

        Returns
        -------
        Noise
            For a series, what `fit_noise` gives, which allows for the error of its own fit. Otherwise, noise
            of variance 1 with the shape of `signal`.

        Raises
        ------
        InputError
            If a series has under 64 samples, or a spectrum falls to zero.
        """
        if self.order is None:
            return Noise(self.signal)
        present = ~np.isnan(self.y)
        line = np.polyfit(self.x[present], self.y[present], 1) if self._detrend else [0]
        return fit_noise(self.y - np.polyval(line, self.x))

    def __repr__(self) -> str:
        count = np.count_nonzero(~np.isnan(self.y))
        lines = [f"Reading of {count:,} values from {self.column}: {self.model}"]
        return "\n".join(lines + [f"  Warning: {warning}" for warning in self.warnings])
