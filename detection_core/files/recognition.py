"""From a file to a recording: the format is told from the content, and only then from the name."""

import re
from dataclasses import replace

import numpy as np

from .._support.messages import Message, ReadError
from .binary import Headerless, read_container, read_npy
from .channels import Answers
from .formats.files import HEAD_BYTES, Cursor, File
from .formats.names import Named, from_name, plain_name, type_of_suffix
from .formats.npy import npy_layout
from .formats.probing import PROBE_BYTES, probe
from .formats.signatures import Format, format_of
from .formats.storage import Loaded, SampleType, Stored
from .formats.wav import Wav
from .recording import Capture, Recording, hertz
from .sigmf import DATA, read_archive
from .tables.options import Options
from .tables.values import read_values

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".lvm", ".mat", ".npz", ".pkl", ".pickle")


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


def _read_headerless(file: File, name: str, answers: Answers) -> Recording:
    size, skipped = file.size, answers.header_bytes or 0
    if skipped >= size:
        raise ReadError(
            f"A header of {skipped:,} bytes leaves no samples: the file has {size:,}.", code="empty"
        )
    rest = Stored(file, SampleType.named("ru8"), size - skipped, (skipped,))
    with file.open() as stream:
        (cursor := Cursor(stream, size)).skip(skipped)
        container = Headerless(cursor, lambda count: probe(rest, count // PROBE_BYTES), name, answers)
        return read_container(file, container, name, answers)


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


def _read_described(
    file: File, form: Format, name: str, answers: Answers, columns: list[Options]
) -> tuple[Recording, str]:
    """A file that describes itself, and what kind of file it is."""
    with file.open() as stream:
        if not isinstance(form, str):
            return read_container(file, form(Cursor(stream, file.size)), name, answers), form.what
        is_plain_npy = form == "npy" and columns == [Options(iq=answers.iq)]
        if is_plain_npy and (layout := npy_layout(stream)).dtype.kind in "iufc":
            return read_npy(file, layout, answers), "an npy file"
    return _read_table(file, columns), "a table"


def check_label(datatype: str, what: str, name: str, answers: Answers) -> list[Message]:
    """A file that describes itself is believed over its label, with a warning if the two differ."""
    label = answers.datatype or type_of_suffix(name)
    # RF64 is also the name of WAV's 64-bit form.
    if (label, what) == ("rf64", Wav.what):
        return []
    if label is None:
        label = "SigMF data" if plain_name(name).endswith(DATA) else None
    elif what != "a table" and str(SampleType.named(label)) == datatype:
        return []
    if label is None:
        return []
    return [Message("mislabelled", f"The file is labelled {label}, but it is {what}, and was read as such.")]


def read_file(file: File, name: str, answers: Answers, columns: list[Options]) -> Recording:
    """The recording in one file that is not compressed."""
    if not (head := file.read(0, HEAD_BYTES)):
        raise ReadError("The file is empty.", code="empty")
    if (form := recording_format(head, name, answers)) == "bare":
        return _read_headerless(file, name, answers)
    if form == "tar":
        return read_archive(file, name, answers)
    recording, what = _read_described(file, form, name, answers, columns)
    warnings = (*check_label(recording.datatype, what, name, answers), *recording.warnings)
    return replace(recording, warnings=warnings)


def _unwrapped(stated: float, named: float) -> float:
    """A WAV file's auxi chunk has 32 bits for the centre, so one above 4.29 GHz has wrapped or stuck."""
    if named >= 2**31 and stated in (2**31 - 1, 2**31, 2**32 - 1):
        return named
    unwrapped = stated + round((named - stated) / 2**32) * 2**32
    return unwrapped if abs(unwrapped - named) < 1e-3 * named else stated


def _centre(recording: Recording, named: Named, rate: float | None) -> float | None:
    """The centre that the file gives, with the help of its name."""
    if recording.centre is not None:
        return _unwrapped(recording.centre, named.centre) if named.centre else recording.centre
    # In a name such as noise_48000Hz.wav, the one number is the rate.
    return named.centre if recording.iq and named.centre != rate else None


def complete(recording: Recording, name: str, answers: Answers) -> Recording:
    """With the rate and the centre from the user, else from the file, else from its name."""
    named, notes = from_name(name), list(recording.notes)
    rate, centre = answers.sample_rate or recording.sample_rate, answers.centre
    if rate is None and (rate := named.sample_rate):
        notes.append(f"Took the sample rate, {hertz(rate, 'S/s')}, from the file's name.")
    if centre is None and (centre := _centre(recording, named, rate)) and centre != recording.centre:
        notes.append(f"Took the centre, {hertz(centre)}, from the file's name.")
    first, *later = recording.captures or (Capture(0),)
    captures = (replace(first, centre=centre), *later)
    return replace(
        recording, name=name, sample_rate=rate, centre=centre, captures=captures, notes=tuple(notes)
    )
