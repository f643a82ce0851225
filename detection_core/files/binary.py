"""Recordings whose samples lie in a file as binary numbers: bare, behind a header, as audio or as npy."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from .._support.messages import Message, ReadError
from .answers import Answers
from .channels import Selection, select, select_audio
from .formats.audio import open_audio
from .formats.container import Container
from .formats.files import File
from .formats.limits import MAX_BYTES
from .formats.names import from_name
from .formats.npy import NpyLayout
from .formats.probing import probe
from .formats.storage import Paired, SampleType, Source, Stored, whole_frames
from .recording import Capture, Recording

_Text = TypeVar("_Text", bound=str)
_MOST_CHANNELS = 256
# Enough places in a file that a burst is likely to be among them.
_PLACES_PROBED = 32


def select_in(container: Container, name: str, answers: Answers, some: Callable[[], bytes]) -> Selection:
    """The channel of a container to read. `some` gives some of its frames, should they be needed."""
    if container.may_interleave and answers.iq and not container.type.iq:
        container.type = replace(container.type, iq=True)
    is_radio = container.is_radio or from_name(name).is_baseband
    return select_audio(container.type, container.channels, answers, some, is_radio)


def still_true(messages: list[_Text], answers: Answers) -> tuple[_Text, ...]:
    """Without those about a sample rate that the user has replaced."""
    return tuple(
        each
        for each in messages
        if not (answers.sample_rate and getattr(each, "code", "") == "time-expanded")
    )


def read_container(file: File, container: Container, name: str, answers: Answers) -> Recording:
    """The recording in a container whose header has been read from `file`."""
    if container.channels != 2:  # The type must be final before the frames are counted.
        select_in(container, name, answers, bytes)
    stored = container.samples(file)
    selection = select_in(container, name, answers, lambda: probe(stored, _PLACES_PROBED))
    captures = [Capture(0, container.centre, container.time), *(Capture(*each) for each in container.tunings)]
    return Recording(
        selection.of(stored),
        str(selection.type),
        sample_rate=container.sample_rate,
        centre=container.centre,
        channels=selection.channels,
        _channel=selection.channel,
        captures=tuple(captures),
        notes=(*still_true(container.notes, answers), *selection.notes),
        warnings=still_true(container.warnings, answers),
    )


def read_audio(file: File, name: str, answers: Answers) -> Recording:
    """A file that libsndfile decodes. Its channels are treated as those of a WAV file are."""
    stored, rate, notes, warnings = open_audio(file, MAX_BYTES)
    selection = select_audio(
        stored.type,
        stored.channels,
        answers,
        lambda: probe(stored, _PLACES_PROBED),
        from_name(name).is_baseband,
    )
    return Recording(
        selection.of(stored),
        str(selection.type),
        sample_rate=rate or None,
        channels=selection.channels,
        _channel=selection.channel,
        notes=(*notes, *selection.notes),
        warnings=tuple(warnings),
    )


def _npy_frames(layout: NpyLayout) -> tuple[SampleType, int, int, bool]:
    """An array's type, length and channels, and whether these are interleaved. Its longer axis is time."""
    shape = [size for size in layout.shape if size != 1] or [1]
    if len(shape) > 2 or (len(shape) == 2 and min(shape) > _MOST_CHANNELS):
        raise ReadError(
            f"The array has shape {layout.shape}. It must be one record, or up to {_MOST_CHANNELS} channels."
        )
    if not math.prod(shape):
        raise ReadError("The recording is empty: it holds no samples.", code="empty")
    iq = layout.dtype.kind == "c"
    if layout.dtype.itemsize > (16 if iq else 8):
        raise ReadError(
            "The array has extended precision, which differs between machines. Save it as float64 or "
            "complex128."
        )
    part = np.dtype(f"{layout.dtype.str[0]}f{layout.dtype.itemsize // 2}") if iq else layout.dtype
    count, channels = max(shape), math.prod(shape) // max(shape)
    interleaved = channels == 1 or (shape[0] == count) != layout.fortran_order
    return SampleType(part, iq, scaled=False), count, channels, interleaved


def _npy_planes(file: File, layout: NpyLayout, kind: SampleType, count: int, chosen: Selection) -> Source:
    """The chosen samples of an array that stores one channel after another."""
    if layout.is_cut:
        raise ReadError(
            "The file is cut short, and it stores one channel after another, so some are lost.",
            code="cut-short",
        )

    def plane(number: int) -> Stored:
        return Stored(file, kind, count, (layout.offset + number * count * kind.size,))

    if chosen.type.iq == kind.iq:
        return plane(chosen.channel)
    if chosen.type.iq:
        return Paired(plane(2 * chosen.channel), plane(2 * chosen.channel + 1))
    return Selection(chosen.type, 2, chosen.channel % 2).of(plane(chosen.channel // 2))


def read_npy(file: File, layout: NpyLayout, answers: Answers) -> Recording:
    """An array of numbers. Its values are not scaled."""
    kind, count, channels, interleaved = _npy_frames(layout)
    if channels == 2 and not kind.iq and answers.iq is None and answers.channel is None:
        choices = [(True, "I and Q"), (False, "two real channels")]
        raise ReadError("The array has two columns. Are they I and Q?", "iq", choices, code="real-or-iq")
    chosen, warnings = select(kind, channels, answers), []
    source: Source
    if interleaved:
        held = whole_frames(layout.held, kind.size * channels)[0]
        source = chosen.of(Stored(file, kind, min(count, held), (layout.offset,)))
    else:
        source = _npy_planes(file, layout, kind, count, chosen)
    if layout.is_cut:
        text = (
            f"The file is cut short: it holds {len(source):,} of the {count:,} samples that its header gives."
        )
        warnings.append(Message("cut-short", text))
    elif (more := layout.held - layout.nbytes) > 0:
        text = (
            f"The file goes on for {more:,} bytes after its array, as when numpy.save is called on it more "
            "than once. Only the first array was read."
        )
        warnings.append(Message("part-read", text))
    return Recording(
        source, str(chosen.type), channels=chosen.channels, _channel=chosen.channel, warnings=tuple(warnings)
    )
