"""A container: a header that describes samples, and the runs of bytes that hold them.

Each format is parsed once, from start to end, so that a file and a pipe cannot be read differently.
"""

from collections.abc import Iterable, Iterator
from itertools import accumulate

from ..._support.messages import Message, ReadError, counted
from .files import HEAD_BYTES, Cursor, File
from .storage import SampleType, Stored, whole_frames

TO_THE_END = 2**62
# A file is searched this far for the headers of others that were joined to it, so that opening stays quick.
MOST_SEARCHED = 2**28
# Headers are parsed one by one, so beyond the first few, a file may have only one for this many bytes.
_FREE_HEADERS, _BYTES_PER_HEADER = 4096, 256
CUT_SHORT = Message("cut-short", "The file is shorter than its header says; all that it holds was read.")
WRONG_LENGTH = Message("wrong-length", "The length in the header is wrong; all the samples were read.")


def partly_readable(why: str = "holds several recordings, one after another") -> ReadError:
    """The refusal of a file whose later samples would go unsearched."""
    advice = "Open each recording on its own, or save the file again with a program that knows its format."
    return ReadError(f"The file {why}, so only its first part could be read. {advice}", code="part-read")


def which_rate(reason: str, rates: Iterable[float | None]) -> ReadError:
    """The question for a file that gives more than one sample rate."""
    choices = [(rate, f"{rate:,.10g} S/s throughout") for rate in dict.fromkeys(rates) if rate]
    return ReadError(reason, "sample_rate", choices, code="which-sample-rate")


class Timeline:
    """Finds where a recording skips time, or was retuned, from what is stamped on its parts."""

    def __init__(self) -> None:
        self.jumps: list[tuple[int, float]] = []  # The sample after each break, and the time that is missing.
        self.tunings: list[tuple[int, float]] = []  # The first sample at each centre frequency.
        self._stamp: tuple[int, float] | None = None

    def stamp(self, sample: int, seconds: float, rate: float, tolerance: float) -> None:
        """Note a sample's time by the recorder's clock, which is good to `tolerance` seconds."""
        if self._stamp is not None:
            elapsed = (sample - self._stamp[0]) / rate
            # A sample clock may be off by 100 parts in a million.
            if abs(missing := seconds - self._stamp[1] - elapsed) > tolerance + 1e-4 * elapsed:
                self.jumps.append((sample, missing))
        self._stamp = sample, seconds

    def tune(self, sample: int, centre: float | None) -> None:
        if centre is not None and not (self.tunings and self.tunings[-1][1] == centre):
            self.tunings.append((sample, centre))

    def warnings(self, unit: str = "s") -> list[Message]:
        found = []
        for sample, size in self.jumps[:1]:
            what = f"{size:,.7g} {unit} are missing" if size > 0 else f"time goes back {-size:,.7g} {unit}"
            more = f", the first of {len(self.jumps):,} such breaks" if self.jumps[1:] else ""
            text = f"The recording is not continuous: {what} before sample {sample:,}{more}."
            found.append(Message("time-jump", f"{text} Times count only the samples that it holds."))
        if self.tunings[1:]:
            text = f"The receiver was retuned {counted(len(self.tunings) - 1, 'time')}."
            found.append(Message("retuned", f"{text} Noise fitted in one capture may not hold in another."))
        return found


class Container:
    """Samples with nothing around them. A subclass reads its header when it is made, and sets these fields.

    A frame is one sample of `type` for each of the `channels`. The fields may change while `runs` is
    iterated, since some formats put their metadata after the samples.
    """

    what = "a file of bare samples"
    type = SampleType.named("ru8")
    channels = 1
    sample_rate: float | None = None
    centre: float | None = None
    time: str | None = None
    # Whether the header shows that a receiver wrote the file, so that two channels are I and Q.
    is_radio = False
    # Whether one real channel may in truth be I and Q in turn.
    may_interleave = False
    # What the file leaves in doubt about its sample rate, and a note on a rate that is not the header's.
    question: ReadError | None = None
    rate_note = ""

    def __init__(self, cursor: Cursor) -> None:
        self.cursor, self._headers, self.timeline = cursor, 0, Timeline()
        self.notes: list[str] = []
        self.warnings: list[Message] = []

    @property
    def frame(self) -> int:
        """The bytes in one frame."""
        return self.type.size * self.channels

    def runs(self) -> Iterator[int]:
        """The size in bytes of each run of samples. The caller takes it from the cursor before the next."""
        yield TO_THE_END

    def _follow(self, sample: int, rate: float | None, centre: float | None) -> bool:
        """Note what the header before this sample says, and tell whether it keeps the rate."""
        self.timeline.tune(sample, centre)
        if rate != self.sample_rate:
            reason = f"The sample rate changes at sample {sample:,}, and a recording can have only one."
            self.question = self.question or which_rate(reason, [self.sample_rate, rate])
        return rate == self.sample_rate

    def _count_header(self) -> None:
        """Refuse a file that is little but headers, which would take minutes to parse."""
        self._headers += 1
        if self._headers > _FREE_HEADERS + self.cursor.position / _BYTES_PER_HEADER:
            reason = f"The file is in more than {_FREE_HEADERS:,} pieces of under {_BYTES_PER_HEADER} bytes."
            raise ReadError(f"{reason} That is the limit: save its samples in one piece.", code="too-large")

    def _run(self, size: int) -> Iterator[int]:
        """A run whose size the header states, with a warning if the file ends within it."""
        end = self.cursor.position + size
        yield size
        if end - self.cursor.position >= self.frame:
            self.warnings.append(CUT_SHORT)

    def trailer_size(self, last: bytes) -> int:
        """How many of a file's last bytes are metadata, where they lie in a run of unknown length."""
        return 0

    def _spans(self) -> list[tuple[int, int]]:
        """The offset and the size of each run in a file. Runs that touch are joined."""
        spans: list[tuple[int, int]] = []
        for size in self.runs():
            start = self.cursor.position
            if spans and sum(spans[-1]) == start:
                start = spans.pop()[0]
            self.cursor.skip(size)
            if self.cursor.position > start:
                spans.append((start, self.cursor.position - start))
        return spans

    def samples(self, file: File) -> Stored:
        """Find all the samples in the file that the cursor reads."""
        spans = self._spans() or [(0, 0)]
        offsets, sizes = tuple(offset for offset, _ in spans), [size for _, size in spans]
        last = min(sizes[-1], HEAD_BYTES)
        sizes[-1] -= self.trailer_size(file.read(offsets[-1] + sizes[-1] - last, last))
        starts = tuple(accumulate((size // self.frame for size in sizes[:-1]), initial=0))
        count, cut = whole_frames(starts[-1] * self.frame + sizes[-1], self.frame)
        self.warnings += [*self.timeline.warnings(), *cut]
        return Stored(file, self.type, count, offsets, starts, self.channels)
