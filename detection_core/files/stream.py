"""Samples that arrive on a pipe."""

import io
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from .._support.checks import shown
from .._support.messages import InputError, Message, ReadError
from ..reading.model import Options
from .answers import Answers, either_centre
from .binary import select_in, still_true
from .channels import Selection
from .formats.circularity import ENOUGH_PAIRS
from .formats.compression import Decompressor, compression_of, read_up_to
from .formats.container import Container
from .formats.files import HEAD_BYTES, Cursor, MemoryFile
from .formats.signatures import container_class
from .formats.storage import Loaded, Values, whole_frames
from .headerless import Headerless
from .recognition import check_label, complete, cut_compression, format_of, read_file
from .recording import Capture, Recording, hertz

# The most bytes of opening silence that are passed over to judge two channels.
_LONGEST_SILENCE = 2**23


class Stream:
    """A recording on a pipe. Iterating over it, which can be done once, gives the samples as they arrive.

    Bare samples, WAV, SDRangel, rtl_tcp, GNU Radio and SAC may have any length, and may be compressed with
    gzip, bzip2 or xz. Any other format of `read_recording` is first read to its end, up to 64 MB.

    Parameters
    ----------
    pipe : binary file
        Such as `sys.stdin.buffer`. It is left open.
    datatype : str, optional
        The type of bare samples, such as "cu8".
    sample_rate : float, optional
        Samples per second. Bare samples need it.
    centre : float, optional
        The frequency to which the receiver is tuned, in Hz.
    center : float, optional
        Another spelling of `centre`.
    channel : int, optional
        The channel to read, counted from 0.
    iq : bool, optional
        True reads two real channels as I and Q. False keeps them apart.
    header_bytes : int, optional
        Skip this many bytes and read the rest as bare samples.
    name : str, optional
        The name of a named pipe, which may give the type, the rate and the centre as a file's name does.

    Attributes
    ----------
    header : Recording
        A recording without samples, which gives their type, rate and centre, and `notes`.
    warnings : list of str
        What is wrong with the input. It grows as the stream is read.

    Raises
    ------
    ReadError
        If the input cannot be read, or leaves a question open.

    Examples
    --------
    >>> import io
    >>> from detection_core.recordings import Stream
    >>> pipe = io.BytesIO(np.random.default_rng(0).normal(size=2000).astype("<f4").tobytes())
    >>> stream = Stream(pipe, datatype="cf32", sample_rate=250e3)
    >>> stream.header.iq, sum(len(samples) for samples in stream)
    (True, 1000)
    """

    def __init__(
        self,
        pipe: io.BufferedIOBase,
        *,
        datatype: str | None = None,
        sample_rate: float | None = None,
        centre: float | None = None,
        center: float | None = None,
        channel: int | None = None,
        iq: bool | None = None,
        header_bytes: int | None = None,
        name: str = "",
    ) -> None:
        if isinstance(pipe, io.TextIOBase) or not hasattr(pipe, "read"):
            raise InputError(f"pipe must be a binary file, such as sys.stdin.buffer; got {shown(pipe)}.")
        self._answers = Answers(
            datatype, sample_rate, either_centre(centre, center), channel, iq, header_bytes
        )
        self._cursor, self._decompressor = Cursor(pipe), None
        if compression := compression_of(self._cursor.peek(16)):
            self._decompressor = Decompressor(self._cursor, compression)
            self._cursor = Cursor(self._decompressor)
        if not (head := self._cursor.peek(HEAD_BYTES)):
            raise ReadError("The input is empty.", code="empty")
        form = format_of(head, name, self._answers)
        if form in ("headerless", "container"):
            header, self._samples = self._open_container(head if form == "container" else b"", name)
        else:
            header, self._samples = self._read_whole(name)
        self.header = complete(header, name, self._answers)
        self.warnings = list(header.warnings)

    def __iter__(self) -> Iterator[Values]:
        # A plain loop, since `yield from` would close the samples if the caller stopped and came back.
        for samples in self._samples:  # noqa: UP028
            yield samples
        if self._decompressor and self._decompressor.is_cut:
            self._warn([cut_compression(self._decompressor.compression)])

    def _warn(self, warnings: list[Message]) -> None:
        self.warnings += [each for each in still_true(warnings, self._answers) if each not in self.warnings]

    def _read_whole(self, name: str) -> tuple[Recording, Iterator[Values]]:
        if len(content := read_up_to(self._cursor, Options.MAX_BYTES)) > Options.MAX_BYTES:
            raise ReadError(
                f"On a pipe, this format may take {Options.MAX_BYTES >> 20} MB at most. Name the file, or "
                "pipe WAV or bare samples, which may have any length.",
                code="too-large",
            )
        whole = read_file(MemoryFile("", content), name, self._answers, [Options(iq=self._answers.iq)])
        return replace(whole, _source=Loaded(whole[:0])), whole.chunks()

    def _open_container(self, head: bytes, name: str) -> tuple[Recording, Iterator[Values]]:
        answers = self._answers
        if open_container := container_class(head):
            container = open_container(self._cursor)
        else:
            self._cursor.skip(answers.header_bytes or 0)
            # A live source may be slow, so it is waited on for more than its head only to judge a name.
            most = 2**16 if name and not answers.datatype else HEAD_BYTES
            container = Headerless(
                self._cursor, lambda count: self._cursor.peek(min(count, most)), name, answers
            )
        runs = container.runs()
        first = next(runs, 0)
        selection = select_in(container, name, answers, lambda: self._first_sound(container, first))
        labels = check_label(str(selection.type), container.what, name, answers) if open_container else []
        header = Recording(
            Loaded(selection.type.decode(b"")),
            str(selection.type),
            sample_rate=container.sample_rate,
            centre=container.centre,
            channels=selection.channels,
            _channel=selection.channel,
            captures=(Capture(0, container.centre, container.time),),
            notes=(*still_true(container.notes, answers), *selection.notes),
            warnings=(*labels, *still_true(container.warnings, answers)),
        )
        return header, self._decode(container, chain([first], runs), selection)

    def _first_sound(self, container: Container, run: int) -> bytes:
        """Frames from the start of a run, after any digital silence, and enough to judge two channels."""
        step, start = ENOUGH_PAIRS * container.frame, 0
        while True:
            data = self._cursor.peek(min(start + step, run))[start:]
            if start + step >= min(run, _LONGEST_SILENCE) or data != data[: container.frame] * ENOUGH_PAIRS:
                break
            start += step
        # Where the sound starts late in this step, it fills the next.
        is_late = data[: step // 8] == data[: container.frame] * (ENOUGH_PAIRS // 8)
        return self._cursor.peek(min(start + 2 * step, run))[start:] if is_late else data

    def _decode(self, container: Container, runs: Iterator[int], selection: Selection) -> Iterator[Values]:
        cursor, frame, rest, end, total = self._cursor, container.frame, b"", 0, 0
        for left in runs:
            # Part of a frame carries over only to a run that follows without a break.
            rest = rest if cursor.position == end else b""
            while left and (piece := cursor.read1(left)):
                left -= len(piece)
                if (trailer := container.trailer_size(piece[-HEAD_BYTES:])) and not cursor.peek(1):
                    piece = piece[:-trailer]
                data = rest + piece
                whole = len(data) - len(data) % frame
                rest, total = data[whole:], total + whole
                if whole:
                    yield selection.type.decode(
                        memoryview(data)[:whole], selection.channels, selection.channel
                    )
            end = cursor.position
        self._warn([*container.warnings, *whole_frames(total + len(rest), frame)[1]])
        if container.sample_rate and container.sample_rate != self.header.sample_rate:
            rate = container.sample_rate
            text = (
                f"The metadata after the samples says that time is expanded: the true rate is "
                f"{hertz(rate, 'S/s')}, so the times given are too long. Give the sample rate as {rate:.0f}."
            )
            self._warn([Message("time-expanded", text)])
