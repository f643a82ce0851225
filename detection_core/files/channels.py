"""Which of a file's channels to read, and whether two of them are I and Q."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from .._support.messages import ReadError
from .answers import Answers
from .formats.circularity import is_circular, only_channel
from .formats.storage import SampleType, Stored

_CHANNELS_OFFERED = 64


class Selection(NamedTuple):
    """Each frame holds `channels` samples of `type`, and number `channel` of them is read."""

    type: SampleType
    channels: int
    channel: int
    notes: tuple[str, ...] = ()

    def of(self, stored: Stored) -> Stored:
        return replace(stored, type=self.type, channels=self.channels, channel=self.channel)


def _ask_channel(reason: str, channels: int, may_be_iq: bool) -> ReadError:
    choices = [(at, f"channel {at}") for at in range(min(channels, _CHANNELS_OFFERED))]
    others = [("iq", True, "both, as I and Q" if channels == 2 else "pairs, as I and Q")] if may_be_iq else []
    return ReadError(f"{reason} Which is to be read?", "channel", choices, others, code="which-channel")


def select(kind: SampleType, channels: int, answers: Answers) -> Selection:
    """What the answers choose from `channels` channels of this type, or the question that they leave open."""
    if kind.iq and answers.iq is False:
        kind, channels = replace(kind, iq=False), 2 * channels
    elif answers.iq and not kind.iq:
        if channels % 2 or (channels == 2 and answers.channel is not None):
            raise ReadError(f"I/Q takes both channels of a pair; the file has {channels}.", code="not-iq")
        kind, channels = replace(kind, iq=True), channels // 2
    if (answers.channel is None and channels > 1) or (answers.channel or 0) >= channels:
        count = "1 channel" if channels == 1 else f"{channels:,} channels"
        may_be_iq = channels % 2 == 0 and not kind.iq and answers.iq is None and answers.channel is None
        raise _ask_channel(f"The recording has {count}, counted from 0.", channels, may_be_iq)
    return Selection(kind, channels, answers.channel or 0)


def select_audio(
    kind: SampleType, channels: int, answers: Answers, some_frames: Callable[[], bytes], is_radio: bool
) -> Selection:
    """Like `select`, but stereo that the answers leave open is judged by `some_frames` of it.

    `is_radio` says that the header or the name shows a receiver's baseband.
    """
    if kind.iq or channels != 2 or answers.iq is not None or answers.channel is not None:
        return select(kind, channels, answers)
    iq, data = replace(kind, iq=True), some_frames()
    pairs = iq.decode(data[: len(data) - len(data) % iq.size])
    if (live := only_channel(pairs)) is not None:
        note = f"The channels are identical or one is silent, so channel {live} was read as real samples."
        return Selection(kind, 2, live, (note,))
    if not (is_radio or is_circular(pairs)):
        reason = "The two channels look like sound, not I/Q: they are correlated, or differ in level."
        raise _ask_channel(reason, 2, may_be_iq=True)
    note = "The left channel was read as I and the right as Q. For sound, choose a channel."
    return Selection(iq, 1, 0, (note,))
