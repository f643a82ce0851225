"""A list of bursts as CSV, SigMF annotations, Audacity labels or a Raven selection table."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TextIO

from ..._support.files import FilePath
from ..._support.messages import InputError
from ...files.recording import Recording
from ..annotating import Box
from ..output import ListWriter, check_recording

if TYPE_CHECKING:
    from .results import Burst

_FORMATS = ("csv", "sigmf", "audacity", "raven")
CSV_HEADING = (
    "start_sample,stop_sample,start_s,duration_s,low_hz,high_hz,snr_db,margin_db,pulses,quieting,"
    "low_cycles,high_cycles\n"
)
RAVEN_HEADING = (
    "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\tSNR (dB)\t"
    "Annotation\n"
)


def box_of(burst: "Burst") -> Box:
    comment = f"SNR {burst.snr_db:.1f} dB, {burst.margin_db:.1f} dB over its threshold"
    return Box(burst.start, burst.stop, burst.low, burst.high, comment)


def _in_seconds(rate: float | None, format: str) -> float:
    if not rate:
        raise InputError(
            f"{format.capitalize()} counts in seconds, and the sample rate is unknown. Give the rate, or "
            "write CSV."
        )
    return rate


def _heard(burst: "Burst") -> tuple[float, float]:
    """The band in a sound editor, which has no negative frequencies and shows I/Q folded about the centre."""
    near, far = sorted((abs(burst.low), abs(burst.high)))
    return 0.0 if burst.low < 0 < burst.high else near, far


def csv_rows(bursts: Iterable["Burst"], name: str | None = None) -> str:
    """With the recording's `name` in a last column, if it is given."""
    # A spreadsheet would run a name that starts like a formula. This way it is still the same path.
    last = [] if name is None else [f"./{name}" if name.startswith(tuple("=+-@\t\r")) else name]
    rows = csv.writer(text := io.StringIO(), lineterminator="\n")
    for burst in bursts:
        rate, units = burst.sample_rate, ["", "", "", ""]
        if rate:
            units = [f"{burst.time:.15g}", f"{burst.duration:.15g}", f"{burst.low:.9g}", f"{burst.high:.9g}"]
        strength = f"{burst.snr_db:.2f}", f"{burst.margin_db:.2f}", burst.pulses, int(burst.quieting)
        cycles = (f"{edge / (rate or 1):.9g}" for edge in (burst.low, burst.high))
        rows.writerow([burst.start, burst.stop, *units, *strength, *cycles, *last])
    return text.getvalue()


def audacity_rows(bursts: Iterable["Burst"], first: int = 1) -> str:
    """Each label has a second line, which starts with a backslash and gives its band."""
    lines = []
    for number, burst in enumerate(bursts, first):
        rate, (low, high) = _in_seconds(burst.sample_rate, "audacity"), _heard(burst)
        lines.append(
            f"{burst.start / rate:.9f}\t{burst.stop / rate:.9f}\tburst {number}, {burst.snr_db:.1f} dB\n"
        )
        lines.append(f"\\\t{low:.6f}\t{high:.6f}\n")
    return "".join(lines)


def raven_rows(bursts: Iterable["Burst"], channel: int, first: int = 1) -> str:
    """`channel` is counted from 0, and Raven counts from 1."""
    lines = []
    for number, burst in enumerate(bursts, first):
        rate, (low, high) = _in_seconds(burst.sample_rate, "raven"), _heard(burst)
        box = f"{burst.start / rate:.9f}\t{burst.stop / rate:.9f}\t{low:.6f}\t{high:.6f}"
        lines.append(f"{number}\tSpectrogram 1\t{channel + 1}\t{box}\t{burst.snr_db:.2f}\tburst\n")
    return "".join(lines)


class BurstWriter(ListWriter):
    """Writes bursts as they come. Use it in a `with` block.

    A path is replaced only when the block ends without an error, so a failure leaves the old file. If it
    already holds SigMF metadata for these samples, the annotations in it are kept, but for the bursts of
    an earlier search. An open file is flushed after each write.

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

    Raises
    ------
    InputError
        If `file` is an input under any name, or another recording's metadata. Also if the format cannot
        hold the bursts: Audacity and Raven need the sample rate, and SigMF has no 24-bit samples.

    Warns
    -----
    ReadWarning
        If SigMF metadata will not open with the samples, as for `EventWriter`.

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

    def __init__(
        self,
        file: TextIO | FilePath,
        recording: Recording | None,
        format: str | None = None,
        *,
        inputs: Sequence[FilePath | int] = (),
        annotate: bool = False,
    ) -> None:
        self._recording = None if recording is None else check_recording(recording)
        super().__init__(file, recording, format, _FORMATS, "burst", inputs, annotate)
        self._heading, self._count = {"csv": CSV_HEADING, "raven": RAVEN_HEADING}.get(self._format, ""), 0
        if recording is None:
            if self._format != "csv":
                raise InputError(f"Only CSV holds the bursts of several recordings; got {self._format!r}.")
            self._heading = CSV_HEADING.replace("\n", ",recording\n")
        elif self._format in ("audacity", "raven"):
            _in_seconds(recording.sample_rate, self._format)

    def write(self, bursts: Iterable["Burst"], name: str = "") -> None:
        """Write the next bursts.

        Parameters
        ----------
        bursts : iterable of Burst
            Bursts that start no earlier than those written before.
        name : str, optional
            In a table for several recordings, the name of theirs.
        """
        bursts, first = list(bursts), self._count + 1
        self._count += len(bursts)
        if self._recording is None:
            self._put(csv_rows(bursts, name))
        elif self._sigmf:
            self._put(self._sigmf.rows(map(box_of, bursts)))
        elif self._format == "raven":
            self._put(raven_rows(bursts, self._recording._channel, first))
        elif self._format == "audacity":
            self._put(audacity_rows(bursts, first))
        else:
            self._put(csv_rows(bursts))
