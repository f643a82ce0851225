"""The user's answers to what a recording's file leaves open, and the channel that they choose."""

from dataclasses import dataclass, replace

from .._support.checks import Range, flag, shown
from .._support.messages import InputError, ReadError
from .formats.probing import is_circular, only_channel
from .formats.storage import SampleType, Stored, ask_channel
from .recording import CENTRE, SAMPLE_RATE

_CHECKS = {
    "sample_rate": SAMPLE_RATE.check,
    "centre": CENTRE.check,
    "channel": Range("channel", 0, 65535, whole=True).count,
    "header_bytes": Range("header_bytes", 0, 10**15, whole=True).count,
    "iq": lambda value: flag("iq", value),
}


@dataclass(frozen=True)
class Answers:
    """The keyword arguments of `read_recording`, checked. None leaves the matter to the file."""

    datatype: str | None = None
    sample_rate: float | None = None
    centre: float | None = None
    center: float | None = None
    channel: int | None = None
    iq: bool | None = None
    header_bytes: int | None = None
    member: str | None = None

    def __post_init__(self) -> None:
        if self.centre is not None and self.center is not None:
            raise InputError("centre and center are two spellings of one argument. Give only one of them.")
        if not isinstance(self.member, str | None):
            raise InputError(f"member must be the name of a file in the archive; got {shown(self.member)}.")
        if self.datatype is not None:
            SampleType.named(self.datatype)
        object.__setattr__(self, "centre", self.centre if self.center is None else self.center)
        for name, check in _CHECKS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check(value))


def select(stored: Stored, answers: Answers) -> Stored:
    """The channel that the answers choose, or the question that they leave open."""
    kind, channels = stored.type, stored.channels
    if kind.iq and answers.iq is False:
        kind, channels = replace(kind, iq=False), 2 * channels
    elif answers.iq and not kind.iq:
        if channels % 2 or (channels == 2 and answers.channel is not None):
            reason = f"I/Q takes both channels of a pair; the file has {channels}."
            raise ReadError(reason, code="which-channel")
        kind, channels = replace(kind, iq=True), channels // 2
    if (answers.channel is None and channels > 1) or (answers.channel or 0) >= channels:
        count = "1 channel" if channels == 1 else f"{channels:,} channels"
        may_be_iq = channels % 2 == 0 and not kind.iq and answers.iq is None and answers.channel is None
        raise ask_channel(f"The recording has {count}, counted from 0.", channels, may_be_iq)
    return replace(stored, type=kind, channels=channels, channel=answers.channel or 0)


def is_open_stereo(stored: Stored, answers: Answers) -> bool:
    """Whether there are two real channels, and the answers do not say what they are."""
    return stored.channels == 2 and not stored.type.iq and answers.iq is None and answers.channel is None


def judge_stereo(stored: Stored, frames: bytes, signs: int) -> tuple[Stored, str]:
    """What two channels are, with a note, given some of their `frames`.

    They are I/Q only if there are `signs` of a receiver in the header or the name. One sign may be chance, so
    it takes two to outweigh samples that look like sound.
    """
    iq = select(stored, Answers(iq=True))
    pairs = iq.decode(frames)
    if (live := only_channel(pairs)) is not None:
        note = f"The channels are identical or one is silent, so channel {live} was read as real samples."
        return replace(stored, channel=live, is_only_channel=True), note
    if signs < 2 and not is_circular(pairs):
        raise ask_channel("The two channels look like sound: they are correlated, or differ in level.", 2)
    if not signs:
        raise ask_channel("Nothing shows whether the two channels are sound, or I and Q from a receiver.", 2)
    return iq, "The left channel was read as I and the right as Q. For sound, choose a channel."
