"""Recordings in headerless files, WAV files, npy files and tables."""

import math
import os
from dataclasses import replace

import numpy as np

from .._formats.names import Named
from .._formats.npy import NpyLayout
from .._formats.probing import ask_type, likely_type, probe
from .._formats.storage import Paired, SampleType, Source, Stored, read_at
from .._formats.wav import WavLayout
from ..reading.model import Options, ReadError
from . import tables
from .answers import Answers, vetted, whole_frames
from .recording import Recording, ask_rate

_MOST_CHANNELS = 256


def read_headerless(path: str, named: Named, answers: Answers) -> Recording:
    """Samples and nothing else, as rtl_sdr, hackrf_transfer and GNU Radio write them."""
    size = os.path.getsize(path)
    if (datatype := answers.datatype or named.datatype) is None:
        likely = likely_type(probe(Stored(path, SampleType.named("ru8"), size)))
        raise ask_type("The file has no header, and its name does not give the type of its samples.", likely)
    kind = SampleType.named(datatype)
    count, warnings = whole_frames(size, kind.size)
    stored = Stored(path, kind, count, channel=answers.channel_of(1))
    warnings += vetted(stored, ask=answers.datatype is None)
    if not (answers.sample_rate or named.sample_rate):
        raise ask_rate("The file has no header, and its name does not give the sample rate.")
    notes = () if answers.datatype else (f"Took the type, {datatype}, from the file's name.",)
    return Recording(stored, str(kind), notes=notes, warnings=tuple(warnings))


def _is_pair(channels: int, answers: Answers) -> bool:
    """Whether two real channels are to be read as I and Q, which they are unless the user says not."""
    if answers.iq and (channels != 2 or answers.channel is not None):
        raise ReadError(f"I/Q takes both of exactly two channels; the file has {channels}.")
    return channels == 2 and answers.channel is None and answers.iq is not False


def wav_samples(layout: WavLayout, answers: Answers) -> tuple[SampleType, int, int]:
    """The type of a WAV file's samples, how many channels of that type it has, and the one to read."""
    pair = _is_pair(layout.channels, answers)
    kind = SampleType(layout.dtype, pair, packed=layout.width == 3)
    return (kind, 1, 0) if pair else (kind, layout.channels, answers.channel_of(layout.channels))


def read_wav(path: str, layout: WavLayout, answers: Answers) -> Recording:
    """Mono is real, and stereo is I/Q."""
    kind, channels, channel = wav_samples(layout, answers)
    stored, notes = Stored(path, kind, layout.frames, (layout.offset,), (0,), channels, channel), []
    if kind.iq and answers.iq is None:
        some = kind.decode(probe(stored))
        if some.any() and (
            np.array_equal(some.real, some.imag) or not some.imag.any() or not some.real.any()
        ):
            live = int(not some.real.any())
            stored = replace(stored, type=replace(kind, iq=False), channels=2, channel=live)
            notes.append(
                f"The channels are identical or one is silent, so channel {live} was read as real samples."
            )
        else:
            notes.append("The left channel was read as I and the right as Q. For sound, choose a channel.")
    return Recording(
        stored,
        str(stored.type),
        sample_rate=float(layout.rate) or None,
        centre=layout.centre,
        channels=stored.channels,
        notes=tuple(notes),
        warnings=layout.notes,
    )


def read_npy(path: str, layout: NpyLayout, answers: Answers) -> Recording:
    """An array of numbers, whose longer axis is time. Its values are not scaled."""
    shape = [size for size in layout.shape if size != 1] or [1]
    if len(shape) > 2 or (len(shape) == 2 and min(shape) > _MOST_CHANNELS):
        raise ReadError(
            f"The array has shape {layout.shape}. It must be one record, or up to {_MOST_CHANNELS} channels."
        )
    if not math.prod(shape):
        raise ReadError("The recording is empty: it holds no samples.")
    iq = layout.dtype.kind == "c"
    if layout.dtype.itemsize > (16 if iq else 8):
        raise ReadError(
            "The array has extended precision, which differs between machines. Save it as float64 or "
            "complex128."
        )
    part = np.dtype(f"{layout.dtype.str[0]}f{layout.dtype.itemsize // 2}") if iq else layout.dtype
    kind, count, channels = SampleType(part, iq, scaled=False), max(shape), math.prod(shape) // max(shape)
    interleaved = channels == 1 or (shape[0] == count) != layout.fortran_order
    if channels == 2 and not iq and answers.iq is None and answers.channel is None:
        raise ReadError(
            "The array has two columns. Are they I and Q?",
            "iq",
            [(True, "I and Q"), (False, "two real channels")],
        )
    pair = not iq and _is_pair(channels, answers)

    def channel(number: int) -> Stored:
        if interleaved:
            held = whole_frames(layout.held, kind.size * channels)[0]
            return Stored(path, kind, min(count, held), (layout.offset,), (0,), channels, number)
        if layout.is_cut:
            raise ReadError(
                "The file is cut short, and it stores one channel after another, so some are lost."
            )
        return Stored(path, kind, count, (layout.offset + number * count * kind.size,))

    source: Source
    if not pair:
        source = channel(answers.channel_of(channels))
    elif interleaved:
        source = replace(channel(0), type=replace(kind, iq=True), channels=1)
    else:
        source = Paired(channel(0), channel(1))
    cut = f"The file is cut short: it holds {len(source):,} of the {count:,} samples that its header gives."
    return Recording(
        source,
        str(replace(kind, iq=iq or pair)),
        channels=1 if pair else channels,
        warnings=(cut,) * layout.is_cut,
    )


def read_table(path: str, columns: list[Options]) -> Recording:
    """A column of a table, or two as I and Q. Missing values are NaN."""
    data = read_at(path, 0, min(os.path.getsize(path), Options.MAX_BYTES + 1))
    return tables.read_table(data, columns)
