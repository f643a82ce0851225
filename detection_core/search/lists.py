"""A list of bursts or of events, as CSV, SigMF annotations, Audacity labels or a Raven selection table."""

import io
import os
import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from types import TracebackType
from typing import BinaryIO, ClassVar, Generic, Self, TextIO, TypeVar

from .._support.checks import Range, shown
from .._support.files import FilePath, check_not_input, check_replaceable, replacing
from .._support.messages import InputError, ReadWarning
from ..files.recording import Recording
from ..files.sigmf import META
from .annotating import Box, SigmfText

# The first suffix that a file's name ends with gives its format.
_FORMATS = {"sigmf": META, "raven": ".selections.txt", "audacity": ".txt", "csv": ""}
_NOT_LISTS = (".sigmf-data", ".sigmf", ".wav", ".flac", ".npy")
_CHANNEL = Range("channel", 0, 65535, whole=True)
_TIMES = "start_sample,stop_sample,start_s,duration_s"
_RAVEN = "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)"
# By format, and by the label of the list's items.
_HEADINGS = {
    ("csv", "burst"): f"{_TIMES},low_hz,high_hz,snr_db,margin_db,pulses,quieting,low_cycles,high_cycles\n",
    ("csv", "signal"): f"{_TIMES},peak_statistic,peak_level_db\n",
    ("raven", "burst"): f"{_RAVEN}\tSNR (dB)\tAnnotation\n",
    ("raven", "signal"): f"{_RAVEN}\tPeak Level (dB)\tAnnotation\n",
}
_NUMBER = r"(?:-?\d+(?:\.\d+)?(?:e[-+]\d+)?|-?inf|nan)?"
# A recording's name has no space after its last dot, as it would with a note typed after it.
_NAME = r',(?!.*\.[^./\\\n]* [^./\\\n]*$)(?:[^,"\r\n]*|(?:"[^"]*")+)'
_AUDACITY_ROW = r"\d+\.\d{9}\t\d+\.\d{9}\t(?:burst|signal) \d+, -?[\d.]+ dB\r?\n\\\t[\d.]+\t[\d.]+"


class Item(ABC):
    """A burst or an event."""

    start: int
    stop: int
    sample_rate: float | None

    @property
    def time(self) -> float | None:
        """The start in seconds, or None if the sample rate is unknown."""
        return self.start / self.sample_rate if self.sample_rate else None

    @property
    def duration(self) -> float | None:
        """The length in seconds, or None if the sample rate is unknown."""
        return (self.stop - self.start) / self.sample_rate if self.sample_rate else None

    def _row(self) -> str:
        """Its fields in CSV. Each kind adds its own to these."""
        return f"{self.start},{self.stop}," + (
            f"{self.time:.15g},{self.duration:.15g}" if self.sample_rate else ","
        )

    @abstractmethod
    def _box(self, recording: Recording | None) -> Box:
        """Its place in time and frequency."""


Listed = TypeVar("Listed", bound=Item)


def check_recording(recording: Recording) -> Recording:
    if not isinstance(recording, Recording):
        raise InputError(f"recording must come from read_recording; got {shown(recording)}.")
    return recording


def _needed_rate(rate: float | None, format: str) -> float:
    if not rate:
        raise InputError(
            f"{format.capitalize()} counts in seconds, and the sample rate is unknown. Give the rate, or "
            "write CSV."
        )
    return rate


def _selections(boxes: Iterable[Box], format: str, label: str, channel: int = 0, first: int = 1) -> str:
    """Rows for a sound editor, which has no negative frequencies and shows I/Q folded about the centre."""
    lines = []
    for number, box in enumerate(boxes, first):
        rate, (near, far) = _needed_rate(box.rate, format), sorted((abs(box.low), abs(box.high)))
        times = f"{box.start / rate:.9f}\t{box.stop / rate:.9f}"
        band = f"{0 if box.low < 0 < box.high else near:.6f}\t{far:.6f}"
        lines.append(
            f"{number}\tSpectrogram 1\t{channel + 1}\t{times}\t{band}\t{box.level_db:.2f}\t{label}\n"
            if format == "raven"
            else f"{times}\t{label} {number}, {box.level_db:.1f} dB\n\\\t{band}\n"
        )
    return "".join(lines)


def _name_field(name: str) -> str:
    # A spreadsheet would run a name that starts like a formula. This way it is still the same path.
    name = f"./{name}" if name.startswith(tuple("=+-@\t\r")) else name
    return '"' + name.replace('"', '""') + '"' if re.search('[,"\r\n]', name) else name


def _is_our_list(file: BinaryIO) -> bool:
    """Whether every line is as we write it, so that nobody has added a label, a column or a note."""
    opening = file.readline(400).decode(errors="replace")
    heading, rows = opening.replace("\r\n", "\n"), ""
    if (plain := heading.replace(",recording\n", "\n")) in _HEADINGS.values():
        if heading.startswith(_RAVEN):
            row = rf"\d+\tSpectrogram 1(?:\t{_NUMBER}){{6}}\t(?:burst|signal)"
        else:
            row = rf"\d+(?:,{_NUMBER}){{{plain.count(',')}}}"
            row += _NAME if plain != heading else ""
    elif re.match(r"\d+\.\d{9}\t", opening):
        row, rows = _AUDACITY_ROW, opening
    else:
        return False
    return not re.sub(rf"(?m)^{row}\r?\n", "", rows + file.read().decode(errors="replace"))


def _checked_path(file: TextIO | FilePath, inputs: Sequence[FilePath | int], annotate: bool) -> str | None:
    """The path, or None for an open file. It is no input, but for the metadata that is to be annotated."""
    if not isinstance(file, str | os.PathLike):
        if not hasattr(file, "write"):
            raise InputError(f"file must be a path or an open text file; got {shown(file)}.")
        with suppress(io.UnsupportedOperation, AttributeError):
            check_not_input(file.fileno(), inputs)
        return None
    path, advice = os.fspath(file), ""
    if not os.path.basename(path):
        raise InputError(f"The output must be a file, and {path!r} names a folder.")
    if path.lower().endswith(_NOT_LISTS) and not os.path.exists(path):
        raise InputError(f"A list called {path!r} would pass for a recording. Try .csv, .txt or {META}.")
    if path.lower().endswith(META):
        advice = " To add to a recording's own metadata, use --annotate, or annotate=True in Python."
        own = os.path.abspath(path) if annotate else None
        inputs = [each for each in inputs if isinstance(each, int) or os.path.abspath(each) != own]
    check_not_input(path, inputs, advice)
    return path


class ListWriter(Generic[Listed]):
    """Writes a list as it grows. Each subclass gives the label of its items."""

    _label: ClassVar[str]

    def __init__(
        self,
        file: TextIO | FilePath,
        recording: Recording | None,
        format: str | None = None,
        *,
        inputs: Sequence[FilePath | int] = (),
        annotate: bool = False,
        force: bool = False,
    ) -> None:
        own = () if recording is None else check_recording(recording).files
        name = os.fspath(file).lower() if isinstance(file, str | os.PathLike) else ""
        if format is None:
            format = next(each for each, suffix in _FORMATS.items() if name.endswith(suffix))
        elif format not in list(_FORMATS):
            raise InputError(f"format must be {' or '.join(map(repr, _FORMATS))}; got {shown(format)}.")
        path = _checked_path(file, [*own, *inputs], annotate and format == "sigmf")
        self._target, self._recording, self._format, self._count = file, recording, format, 0
        self._file: TextIO | BinaryIO | None = None if isinstance(file, str | os.PathLike) else file
        self._heading, self._sigmf = _HEADINGS.get((format, self._label), ""), None
        if recording is None:
            if format != "csv":
                raise InputError(
                    f"Only CSV holds several recordings; got {format!r}. Write a file for each, as the "
                    "command does with -o FOLDER/ and --format."
                )
            self._heading = self._heading.replace("\n", ",recording\n")
        elif format == "sigmf":
            self._sigmf = SigmfText(recording, self._label, path)
            self._heading = self._sigmf.head
        elif format != "csv":
            _needed_rate(recording.sample_rate, format)
        if path and not (self._sigmf and self._sigmf.is_merged):
            what = "a list of this recording" if self._sigmf else "a list"
            check_replaceable(path, what, _is_our_list, force)
        for warning in self._sigmf.warnings if self._sigmf else ():
            warnings.warn(warning, ReadWarning, stacklevel=2)

    def __enter__(self) -> Self:
        # A pipe's list may never end. If there is no old file to lose, it can be read while it grows.
        is_live = self._recording is not None and not len(self._recording) and not self._sigmf
        with ExitStack() as stack:
            if isinstance(path := self._target, str | os.PathLike):
                in_place = is_live and not os.path.lexists(path)
                self._file = stack.enter_context(open(path, "xb") if in_place else replacing(path))
            self._put(self._heading)
            stack.callback(lambda: self._put(self._sigmf.tail() if self._sigmf else ""))
            self._closing = stack.pop_all()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._closing.__exit__(kind, error, trace)

    def _put(self, text: str) -> None:
        if self._file is None:
            raise InputError("A writer to a path must be used in a `with` block.")
        if text:
            self._file.write(text if self._file is self._target else text.encode(errors="replace"))  # type: ignore[arg-type]
            self._file.flush()

    def write(self, items: Iterable[Listed], name: str = "") -> None:
        """Write the next bursts or events.

        Parameters
        ----------
        items : iterable of Burst or of Event
            They start no earlier than those written before.
        name : str, optional
            In a table for several recordings, the name of theirs.
        """
        x = self._recording
        if x is None or self._format == "csv":
            end = f",{_name_field(name)}\n" if x is None else "\n"
            self._put("".join(each._row() + end for each in items))
        elif self._sigmf:
            self._put(self._sigmf.rows(each._box(x) for each in items))
        else:
            boxes = [each._box(x) for each in items]
            self._put(_selections(boxes, self._format, self._label, x._channel, self._count + 1))
            self._count += len(boxes)


class Findings(Sequence[Listed]):
    """What a search found, with the ways to write it down."""

    _writer: type[ListWriter[Listed]]

    def csv(self) -> str:
        """The list as CSV.

        Returns
        -------
        str
            A heading, and a row for each item, which starts with start_sample, stop_sample, start_s and
            duration_s. A burst goes on with low_hz, high_hz, snr_db, margin_db, pulses, quieting (1 or 0),
            and its edges in cycles/sample as low_cycles and high_cycles. An event goes on with
            peak_statistic and peak_level_db. Seconds and Hz are empty if the sample rate is unknown.
        """
        return _HEADINGS["csv", self._writer._label] + "".join(each._row() + "\n" for each in self)

    def sigmf(self, recording: Recording) -> str:
        """The list as the annotations of a SigMF metadata file, to be saved beside the samples.

        The frequency edges hold 95 % of the power beyond the noise. They are the whole band for an event
        that is too short or too weak to measure, and are left out if the sample rate is unknown.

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
        with self._writer(text := io.StringIO(), check_recording(recording), "sigmf") as writer:
            writer.write(self)
        return text.getvalue()

    def audacity(self) -> str:
        """The list as Audacity labels, each with its band. I/Q edges are distances from the centre.

        An event is given the whole band. `save` has the samples, and measures it.

        Returns
        -------
        str
            The text of a file for File > Import > Labels.

        Raises
        ------
        InputError
            If the sample rate is unknown.
        """
        return _selections((each._box(None) for each in self), "audacity", self._writer._label)

    def raven(self, channel: int = 0) -> str:
        """The list as a Raven selection table, with the bands that `audacity` gives.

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
        boxes, label = (each._box(None) for each in self), self._writer._label
        return _HEADINGS["raven", label] + _selections(boxes, "raven", label, _CHANNEL.count(channel))

    def save(
        self,
        path: FilePath,
        recording: Recording,
        format: str | None = None,
        *,
        annotate: bool = False,
        force: bool = False,
    ) -> None:
        """Write the list to a file, which appears whole or not at all.

        Parameters
        ----------
        path : str or path-like
            The file to write. SigMF metadata opens only in the folder of its samples.
        recording : Recording
            The recording that was searched. None of its files is overwritten.
        format : {"csv", "sigmf", "audacity", "raven"}, optional
            By default the name decides, as in `BurstWriter`.
        annotate : bool, default False
            Allow `path` to be the recording's own SigMF metadata, and add the list to it.
        force : bool, default False
            Replace the file even if it is not an earlier list.

        Raises
        ------
        InputError
            As `BurstWriter` does.
        """
        with self._writer(path, check_recording(recording), format, annotate=annotate, force=force) as writer:
            writer.write(self)
