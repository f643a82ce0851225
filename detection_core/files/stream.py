"""Samples that arrive on a pipe."""

import io
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import cast

from .._support.checks import shown
from .._support.messages import InputError, Message, ReadError
from .channels import Answers
from .formats.audio import Audio
from .formats.container import Container, which_rate
from .formats.files import HEAD_BYTES, Cursor, Decompressor, MemoryFile, compression_of, read_up_to, too_large
from .formats.signatures import Format
from .formats.storage import Loaded, Stored, Values, whole_frames
from .recognition import complete, described, opened, read_file, recording_format
from .recording import Recording
from .tables.table import Options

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
        self._answers = Answers(datatype, sample_rate, centre, center, channel, iq, header_bytes)
        self._cursor, self._decompressor = Cursor(pipe), None
        if compression := compression_of(self._cursor.peek(16)):
            self._decompressor = Decompressor(self._cursor, compression)
            self._cursor = Cursor(self._decompressor)
        if not (head := self._cursor.peek(HEAD_BYTES)):
            raise ReadError("The input is empty.", code="empty")
        form = recording_format(head, name, self._answers)
        flows = form == "bare" or not (isinstance(form, str) or form is Audio)
        header, self._samples = self._open(form, name) if flows else self._read_whole(name)
        self.header = complete(header, name, self._answers)
        self.warnings = list(header.warnings)

    def __iter__(self) -> Iterator[Values]:
        # A plain loop, since `yield from` would close the samples if the caller stopped and came back.
        for samples in self._samples:  # noqa: UP028
            yield samples
        self._warn(self._decompressor.warnings if self._decompressor else [])

    def _warn(self, warnings: list[Message]) -> None:
        self.warnings += [each for each in warnings if each not in self.warnings]

    def _read_whole(self, name: str) -> tuple[Recording, Iterator[Values]]:
        if len(content := read_up_to(self._cursor, Options.MAX_BYTES)) > Options.MAX_BYTES:
            advice = "Name the file, or pipe WAV or bare samples, which may have any length."
            raise too_large("For a pipe, a file of this format", advice)
        whole = read_file(MemoryFile("", content), name, self._answers, [Options(iq=self._answers.iq)])
        return replace(whole, _source=Loaded(whole[:0])), whole.chunks()

    def _open(self, form: Format, name: str) -> tuple[Recording, Iterator[Values]]:
        # A live source may be slow, so it is waited on for more than its head only to judge a name.
        cursor, most = self._cursor, 2**16 if name and not self._answers.datatype else HEAD_BYTES
        container = opened(form, cursor, lambda size: cursor.peek(min(size, most)), name, self._answers)
        first = next(runs := container.runs(), 0)
        layout = Stored(MemoryFile("", b""), container.type, 0, channels=container.channels)
        header = described(
            container, layout, name, self._answers, partial(self._first_sound, container, first)
        )
        samples = self._decode(container, chain([first], runs), cast(Stored, header._source))
        return replace(header, _source=Loaded(header[:])), samples

    def _first_sound(self, container: Container, run: int) -> bytes:
        """Frames from the start of a run, after any digital silence."""
        frame, start = container.frame, 0
        while start < min(run, _LONGEST_SILENCE):
            data = self._cursor.peek(start + 4096 * frame)[start:]
            if data != data[:frame] * 4096:
                break
            start += 4096 * frame
        return self._cursor.peek(min(start + 8192 * frame, run))[start:]

    def _decode(self, container: Container, runs: Iterator[int], chosen: Stored) -> Iterator[Values]:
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
                    yield chosen.decode(memoryview(data)[:whole])
            end = cursor.position
        self._warn(
            [*container.warnings, *container.timeline.warnings(), *whole_frames(total + len(rest), frame)[1]]
        )
        if container.question and not self._answers.sample_rate:
            raise container.question
        if container.sample_rate not in (None, self.header.sample_rate) and not self._answers.sample_rate:
            reason = "Metadata after the samples says that time is expanded, so the times so far are wrong."
            raise which_rate(reason, [container.sample_rate])
