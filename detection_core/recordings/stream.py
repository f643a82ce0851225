"""Samples that arrive on a pipe."""

import io
from collections.abc import Iterator
from dataclasses import replace

from .._formats.probing import ask_type, doubt, likely_type
from .._formats.storage import Loaded, SampleType, Values
from .._formats.wav import TRAILERS, is_wav, wav_head
from ..reading.model import ReadError
from .answers import Answers, whole_frames
from .containers import wav_samples
from .recording import Capture, Recording, ask_rate

_PIECE = 2**18
_HEAD = 2**12


class _Replayed(io.RawIOBase):
    """A pipe with the bytes that were taken from it put back. Closing this leaves the pipe open."""

    def __init__(self, head: bytes, rest: io.BufferedIOBase) -> None:
        self.head, self.rest = head, rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data, self.head = self.head[: len(buffer)] or self.rest.read1(len(buffer)), self.head[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)


class Stream:
    """Headerless samples or a WAV file on a pipe, such as `sys.stdin.buffer`. It can be iterated once.

    Each array holds what has arrived. `header` is a recording without samples, which gives the type, the
    rate and the centre. `warnings` grows as the stream is read. The options are `read_recording`'s.
    """

    def __init__(
        self,
        pipe: io.BufferedIOBase,
        *,
        datatype: str | None = None,
        sample_rate: float | None = None,
        centre: float | None = None,
        channel: int | None = None,
        iq: bool | None = None,
    ) -> None:
        answers = Answers(datatype, sample_rate, centre, channel, iq)
        if not (head := pipe.read(_HEAD)):
            raise ReadError("The input is empty.")
        self.warnings: list[str] = []
        self._pipe, self._claimed = io.BufferedReader(_Replayed(head, pipe), _PIECE), 0
        rate, centre = answers.sample_rate, answers.centre
        if is_wav(head):
            layout, self._claimed = wav_head(self._pipe)
            self._type, self._channels, self._channel = wav_samples(layout, answers)
            rate, centre = rate or float(layout.rate), layout.centre if centre is None else centre
        elif datatype is None:
            raise ask_type("The input has no header that gives the type of its samples.", likely_type(head))
        else:
            self._type, self._channels, self._channel = SampleType.named(datatype), 1, answers.channel_of(1)
            self.warnings += [question.reason] if (question := doubt(head, self._type)) else []
        if not rate:
            raise ask_rate("The input has no header that gives the sample rate.")
        header = Recording(Loaded(self._type.decode(b"")), str(self._type), "", rate, centre, self._channels)
        self.header = replace(header, captures=(Capture(0, centre),))

    def _pieces(self) -> Iterator[bytes]:
        left = self._claimed
        while left and (piece := self._pipe.read1(min(left, _PIECE))):
            left -= len(piece)
            yield piece
        # A header's length is believed only if what follows it is no samples.
        after = self._pipe.read(5) if self._claimed else b""
        if after[self._claimed % 2 :].startswith(TRAILERS) or (
            self._claimed and len(after) <= self._claimed % 2
        ):
            return
        yield after
        yield from iter(lambda: self._pipe.read1(_PIECE), b"")

    def __iter__(self) -> Iterator[Values]:
        frame, rest, total = self._type.size * self._channels, b"", 0
        for piece in self._pieces():
            data, total = rest + piece, total + len(piece)
            whole = len(data) - len(data) % frame
            rest = data[whole:]
            if whole:
                yield self._type.decode(data[:whole], self._channels, self._channel)
        self.warnings += whole_frames(total, frame)[1]
