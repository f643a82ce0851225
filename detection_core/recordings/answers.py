"""What the readers of all formats share: the user's answers, and the steps that they have in common."""

from dataclasses import dataclass

from .._formats.probing import doubt, probe
from .._formats.storage import SampleType, Stored
from .._support.checks import Range, flag, shown
from ..reading.model import ReadError
from .recording import CENTRE, SAMPLE_RATE


@dataclass(frozen=True)
class Answers:
    """The keyword arguments of `read_recording`, checked. None leaves the matter to the file."""

    datatype: str | None = None
    sample_rate: float | None = None
    centre: float | None = None
    channel: int | None = None
    iq: bool | None = None
    member: str | None = None

    def __post_init__(self) -> None:
        if self.datatype is not None:
            SampleType.named(self.datatype)
        if self.sample_rate is not None:
            object.__setattr__(self, "sample_rate", SAMPLE_RATE.check(self.sample_rate))
        if self.centre is not None:
            object.__setattr__(self, "centre", CENTRE.check(self.centre))
        if self.channel is not None:
            object.__setattr__(self, "channel", Range("channel", 0, 65535, whole=True).count(self.channel))
        if self.iq is not None:
            flag("iq", self.iq)
        if not isinstance(self.member, str | None):
            raise ValueError(
                f"member must be the name of a recording in the archive; got {shown(self.member)}."
            )

    def channel_of(self, channels: int) -> int:
        """The channel to read, or the question of which."""
        if self.channel is None and channels == 1:
            return 0
        if self.channel is None or self.channel >= channels:
            raise ReadError(
                f"The recording has {channels:,} channel{'s' * (channels > 1)}, counted from 0. Which is to "
                "be read?",
                "channel",
                [(at, f"channel {at}") for at in range(min(channels, 64))],
            )
        return self.channel


def whole_frames(held: int, frame: int) -> tuple[int, list[str]]:
    """How many frames these bytes hold, and a warning if the last is cut."""
    if held < frame:
        raise ReadError(
            f"The recording is cut short: it holds {held} of the {frame:,} bytes of one sample."
            if held > 0
            else "The recording is empty: it holds no samples."
        )
    cut = "The file is cut in the middle of its last sample, which was left out."
    return held // frame, [cut] * bool(held % frame)


def vetted(stored: Stored, ask: bool) -> list[str]:
    """If the bytes belie their type: the question raised, or else a warning."""
    question = doubt(probe(stored), stored.type)
    if question and ask:
        raise question
    return [question.reason] if question else []
