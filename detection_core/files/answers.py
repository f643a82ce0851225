"""The user's answers to what a recording's file leaves open."""

from dataclasses import dataclass

from .._support.checks import Range, flag, shown
from .._support.messages import InputError
from .formats.storage import SampleType
from .recording import CENTRE, SAMPLE_RATE

_CHANNEL = Range("channel", 0, 65535, whole=True)
_HEADER_BYTES = Range("header_bytes", 0, 10**15, whole=True)


@dataclass(frozen=True)
class Answers:
    """The keyword arguments of `read_recording`, checked. None leaves the matter to the file."""

    datatype: str | None = None
    sample_rate: float | None = None
    centre: float | None = None
    channel: int | None = None
    iq: bool | None = None
    header_bytes: int | None = None
    member: str | None = None

    def __post_init__(self) -> None:
        if self.datatype is not None:
            SampleType.named(self.datatype)
        checks = {
            "sample_rate": SAMPLE_RATE.check,
            "centre": CENTRE.check,
            "channel": _CHANNEL.count,
            "header_bytes": _HEADER_BYTES.count,
            "iq": lambda value: flag("iq", value),
        }
        for name, check in checks.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check(value))
        if not isinstance(self.member, str | None):
            raise InputError(
                f"member must be the name of a recording in the archive; got {shown(self.member)}."
            )


def either_centre(centre: float | None, center: float | None) -> float | None:
    """The centre frequency, under whichever spelling it was given."""
    if centre is not None and center is not None:
        raise InputError("centre and center are two spellings of one argument. Give only one of them.")
    return center if centre is None else centre
