"""From a file to a recording: the format is told from the content, and only then from the name."""

import math
import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._support.messages import Message, ReadError
from .channels import Answers, is_open_stereo, judge_stereo, select
from .formats.container import Container
from .formats.files import HEAD_BYTES, Cursor, File
from .formats.names import Named, from_name, plain_name, type_of_suffix
from .formats.npy import npy_header
from .formats.probing import check_type, is_interleaved, likely_type, probe, type_choices
from .formats.signatures import Format, format_of
from .formats.storage import Loaded, Paired, SampleType, Stored, whole_frames
from .formats.wav import Wav
from .recording import Capture, Recording, ask_rate, hertz, recording_of
from .sigmf import DATA, META, read_archive
from .tables.table import MAX_COLUMNS, Options
from .tables.values import read_values

# No sound recorder samples faster than this.
_FASTEST_SOUND = 800e3
_TO_TELL_TYPE, _TO_TELL_IQ = 2**16, 2**18
_WITH_HEADERS = (".wav", ".npy", ".sigmf", ".flac", ".aiff", ".mseed", ".sdriq")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".lvm", ".mat", ".npz", ".pkl", ".pickle")


def _why_no_type(name: str, answers: Answers) -> str:
    suffix = os.path.splitext(plain_name(name))[1]
    if answers.header_bytes is not None:
        return "Nothing gives the type of the samples after the header."
    if suffix == DATA:
        return f"The {META} file that describes these samples is missing."
    if suffix in _WITH_HEADERS:
        return f"The file is named {suffix} but has no such header: it is cut short, or holds bare samples."
    if not name:
        return "The input has no header that gives the type of its samples."
    return "The file has no known header, and its name does not give the type of its samples."


class Headerless(Container):
    """Bare samples, whose type and rate come from the answers or the file's name.

    `sample` gives about as many bytes as it is asked for, from after any header that is skipped. All that is
    missing is asked at once.
    """

    may_interleave = True

    def __init__(self, cursor: Cursor, sample: Callable[[int], bytes], name: str, answers: Answers) -> None:
        super().__init__(cursor)
        if (skipped := cursor.skip(answers.header_bytes or 0)) and not cursor.peek(1):
            raise ReadError(f"The header leaves no samples: the file has {skipped:,} bytes.", code="empty")
        named, why = from_name(name), f"No header {'or file name ' * bool(name)}gives the sample rate."
        has_rate = answers.sample_rate or named.sample_rate
        try:
            self._settle_type(sample, name, named, answers)
        except ReadError as first:
            also = [] if has_rate else [ask_rate(why, str(first.choices[0][0]))]
            raise ReadError(first.reason, first.option, first.choices, also=also, code=first.code) from None
        if not has_rate:
            raise ask_rate(why, str(self.type))

    def _settle_type(self, sample: Callable[[int], bytes], name: str, named: Named, answers: Answers) -> None:
        if (datatype := answers.datatype or named.datatype) is None:
            choices = type_choices(likely_type(sample(_TO_TELL_TYPE), answers.iq))
            raise ReadError(_why_no_type(name, answers), "datatype", choices, code="which-datatype")
        self.type = SampleType.named(datatype := datatype.lower())
        if answers.datatype is None:
            self.notes.append(f"Took the type, {datatype}, from the file's name.")
        self.warnings += check_type(sample(_TO_TELL_TYPE), self.type, ask=answers.datatype is None)
        if plain_name(name).endswith(".sdriq") and answers.header_bytes is None:
            text = "The file has no valid SDRangel header. If it has an older one, skip its 24 or 32 bytes."
            self.warnings.append(Message("mislabelled", text))
        if datatype[0] in "cr" or answers.iq is not None:
            return
        # A type such as s16 means real samples to SoX, and I/Q samples to SatDump.
        shown = is_interleaved(self.type.decode(sample(_TO_TELL_IQ)))
        iq = named.is_baseband or bool(shown and answers.datatype is None)
        doubt = f"The type {datatype} does not say whether the samples are real or I/Q."
        if iq == (shown is False):
            choices = [
                (f"c{datatype}", "I and Q in turn, as from a receiver"),
                (f"r{datatype}", "real samples"),
            ]
            raise ReadError(doubt, "datatype", choices, code="real-or-iq")
        sign = "the file's name shows" if shown is None else "they look"
        self.notes.append(f"{doubt} They were read as {'I/Q' if iq else 'real'}, as {sign}.")
        self.type = replace(self.type, iq=iq)


def opened(
    form: Format, cursor: Cursor, sample: Callable[[int], bytes], name: str, answers: Answers
) -> Container:
    """A container with its header read, or else bare samples, of which `sample` gives some."""
    container = Headerless(cursor, sample, name, answers) if isinstance(form, str) else form(cursor)
    # This must precede the counting of frames.
    if container.may_interleave and answers.iq:
        container.type = replace(container.type, iq=True)
    return container


def _signs_of_radio(container: Container, name: str) -> int:
    """How many things speak of a receiver. Its own header, or a complex type in the name, counts twice."""
    named = from_name(name)
    # A bare 2M or 32G is as likely a distance or the size of a card.
    is_frequency = bool(named.sample_rate or named.is_baseband or "hz" in name.lower())
    is_tuned = is_frequency and (named.centre or 0) > _FASTEST_SOUND
    is_certain = container.is_radio or str(named.datatype).startswith("c")
    return 2 * is_certain + named.is_baseband + is_tuned + ((container.sample_rate or 0) > _FASTEST_SOUND)


def described(
    container: Container, stored: Stored, name: str, answers: Answers, frames: Callable[[], bytes]
) -> Recording:
    """The chosen channel of a container. `frames` gives some of its frames, should they be needed."""
    if container.question and not answers.sample_rate:
        raise container.question
    notes = [*container.notes, "" if answers.sample_rate else container.rate_note]
    if is_open_stereo(stored, answers):
        stored, note = judge_stereo(stored, frames(), _signs_of_radio(container, name))
        notes.append(note)
    else:
        stored = select(stored, answers)
    retunings = (Capture(*at) for at in container.timeline.tunings[container.centre is not None :])
    found = replace(
        recording_of(stored),
        sample_rate=container.sample_rate,
        centre=container.centre,
        captures=(Capture(0, container.centre, container.time), *retunings),
        notes=tuple(filter(None, notes)),
        warnings=tuple(container.warnings),
    )
    return found if isinstance(container, Headerless) else _relabelled(found, container.what, name, answers)


def _read_npy(file: File, answers: Answers) -> Recording | None:
    """An array whose longer axis is time, if it is one of plain numbers. Its values are not scaled."""
    with file.open() as stream:
        (shape, fortran, dtype), offset = npy_header(stream, file.size), stream.tell()
    iq, count, sides = dtype.kind == "c", max(shape, default=1), [size for size in shape if size > 1]
    channels = math.prod(shape) // count
    # Extended precision differs between machines, so it is left to NumPy, as a table.
    if dtype.kind not in "iufc" or dtype.itemsize > 8 + 8 * iq or sides[2:] or channels > MAX_COLUMNS:
        return None
    kind = SampleType(np.dtype(f"{dtype.str[0]}f{dtype.itemsize // 2}") if iq else dtype, iq, scaled=False)
    held = whole_frames(file.size - offset, kind.size * channels)[0]
    if is_open_stereo(whole := Stored(file, kind, held, (offset,), channels=channels), answers):
        choices = [(True, "I and Q"), (False, "two real channels")]
        raise ReadError("The array has two columns. Are they I and Q?", "iq", choices, code="real-or-iq")
    found = recording_of(chosen := select(whole, answers))
    cut = f"The file is cut short: it holds {held:,} of the {count:,} samples that its header gives."
    if channels == 1 or (sides[0] == count) != fortran:
        return replace(found, warnings=(Message("cut-short", cut),) * (held < count))
    if held < count:
        raise ReadError(f"{cut} It stores one channel after another, so some are lost.", code="cut-short")
    planes = [Stored(file, kind, count, (offset + at * count * kind.size,)) for at in range(channels)]
    if chosen.type.iq and not iq:
        return replace(found, _source=Paired(*planes[2 * chosen.channel :][:2]))
    number, part = divmod(chosen.channel, parts := chosen.channels // channels)
    return replace(found, _source=replace(planes[number], type=chosen.type, channels=parts, channel=part))


def recording_format(head: bytes, name: str, answers: Answers) -> Format:
    """The file's format. Where it has no signature, its name and the answers tell text from bare samples."""
    if answers.header_bytes is not None:
        return "bare"
    if (form := format_of(head, name)) not in ("text", "bare"):
        return form
    if answers.datatype or type_of_suffix(name):
        # Faint 8-bit samples with an offset can be printable, but are not lines of numbers.
        return form if len(re.findall(rb"\d[^\d\n]{0,3}\n", head)) >= 3 else "bare"
    return "text" if plain_name(name).endswith(_TEXT_SUFFIXES) else form


def _read_table(file: File, columns: list[Options]) -> Recording:
    """One column of a table, or two as I and Q. Gaps are NaN."""
    data = read_values(file, columns[0], True, *(each.column for each in columns[1:]))
    if np.isnan(data.values).all():
        raise ReadError("The recording is empty: it holds no samples.", code="empty")
    return Recording(
        Loaded(data.values),
        "cf64" if np.iscomplexobj(data.values) else "rf64",
        sample_rate=data.sample_rate,
        notes=tuple(data.table.notes),
        warnings=tuple(data.table.warnings),
        _likely_rate=data.likely_rate,
    )


def _relabelled(found: Recording, what: str, name: str, answers: Answers) -> Recording:
    """A file that describes itself is believed over its label, with a warning if the two differ."""
    label = answers.datatype or type_of_suffix(name)
    # RF64 is also the name of WAV's 64-bit form.
    agrees = (label, what) == ("rf64", Wav.what)
    agrees |= bool(label) and what != "a table" and str(SampleType.named(label)) == found.datatype
    if agrees or not (label := label or plain_name(name).endswith(DATA) * "SigMF data"):
        return found
    warning = Message("mislabelled", f"The file is labelled {label}, but it is {what}, and was read as such.")
    return replace(found, warnings=(warning, *found.warnings))


def read_file(file: File, name: str, answers: Answers, columns: list[Options]) -> Recording:
    """The recording in one file that is not compressed."""
    if not (head := file.read(0, HEAD_BYTES)):
        raise ReadError("The file is empty.", code="empty")
    if (form := recording_format(head, name, answers)) == "tar":
        return read_archive(file, name, answers)
    if form == "bare" or not isinstance(form, str):
        size, skipped = file.size, answers.header_bytes or 0
        rest = Stored(file, Container.type, size - skipped, (skipped,))
        with file.open() as stream:
            container = opened(form, Cursor(stream, size), partial(probe, rest), name, answers)
            stored = container.samples(file)
        return described(container, stored, name, answers, lambda: probe(stored, _TO_TELL_IQ))
    if form == "npy" and columns == [Options(iq=answers.iq)] and (found := _read_npy(file, answers)):
        return _relabelled(found, "an npy file", name, answers)
    return _relabelled(_read_table(file, columns), "a table", name, answers)


def _centre(recording: Recording, named: float | None, rate: float | None) -> float | None:
    """The centre that the file gives, with the help of the one in its name."""
    if (stated := recording.centre) is None:
        # In a name such as noise_48000Hz.wav, the one number is the rate.
        return named if recording.iq and named != rate else None
    # A WAV file's auxi chunk has 32 bits for the centre, so one above 4.29 GHz has stuck or wrapped.
    if not named or (named >= 2**31 and stated in (2**31 - 1, 2**31, 2**32 - 1)):
        return named or stated
    unwrapped = stated + round((named - stated) / 2**32) * 2**32
    return unwrapped if abs(unwrapped - named) < 1e-3 * named else stated


def complete(recording: Recording, name: str, answers: Answers) -> Recording:
    """With the rate and the centre from the user, else from the file, else from its name."""
    named, notes = from_name(name), list(recording.notes)
    rate, centre = answers.sample_rate or recording.sample_rate, answers.centre
    if rate is None and (rate := named.sample_rate):
        notes.append(f"Took the sample rate, {hertz(rate, 'S/s')}, from the file's name.")
    if centre is None and (centre := _centre(recording, named.centre, rate)) and centre != recording.centre:
        notes.append(f"Took the centre, {hertz(centre)}, from the file's name.")
    first, *later = recording.captures or (Capture(0),)
    found = replace(recording, name=name, sample_rate=rate, centre=centre, notes=tuple(notes))
    return replace(found, captures=(replace(first, centre=centre), *later))
