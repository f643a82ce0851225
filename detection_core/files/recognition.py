"""From a file to a recording: the format is told from the content, and only then from the name."""

import re
import zipfile
from dataclasses import replace
from typing import Literal

from .._support.messages import Message, ReadError
from ..reading.model import Options
from .answers import Answers
from .binary import read_audio, read_container, read_npy
from .formats.audio import audio_format
from .formats.compression import Decompressor, compression_of, read_up_to
from .formats.files import HEAD_BYTES, Cursor, File, MemoryFile
from .formats.names import Named, from_name, plain_name, type_of_suffix
from .formats.npy import MAGIC, npy_layout
from .formats.probing import PROBE_BYTES, probe
from .formats.sigmf_metadata import DATA, META
from .formats.signatures import container_class, is_text, refuse_unread, unread
from .formats.storage import SampleType, Stored
from .formats.wav import Wav
from .headerless import Headerless
from .recording import Capture, Recording, hertz
from .sigmf import read_archive
from .tabular import read_table

Format = Literal["headerless", "container", "audio", "npy", "tar", "table"]
_ZIP = b"PK\x03\x04"
_TABLE_MAGIC = (_ZIP, b"\xd0\xcf\x11\xe0", b"MATLAB ")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".lvm", ".mat", ".npz", ".pkl", ".pickle")
_UNPACKERS = {"gzip": "zcat", "bzip2": "bzcat", "xz": "xzcat"}


def cut_compression(compression: str) -> Message:
    return Message("cut-short", f"The {compression} file is cut short; the samples that it holds were read.")


def unpack(file: File) -> tuple[File, list[Message]]:
    """The file itself, or its content in memory if it is compressed, with a warning if that is cut short."""
    if not (compression := compression_of(file.read(0, 16))):
        return file, []
    with file.open() as stream:
        content = read_up_to(unpacked := Decompressor(stream, compression), Options.MAX_BYTES)
    if len(content) > Options.MAX_BYTES:
        raise ReadError(
            f"Once decompressed, the file is larger than {Options.MAX_BYTES >> 20} MB, which is the limit. "
            f"Unpack it first, or pipe it to the command: {_UNPACKERS[compression]} FILE | "
            "detection-explorer scan -",
            code="too-large",
        )
    if unpacked.is_cut and not content:
        raise ReadError(
            f"This {compression} file is cut short, and none of it can be read.", code="cut-short"
        )
    return MemoryFile(file.path, content, compression), [
        cut_compression(compression)
    ] if unpacked.is_cut else []


def _is_table(head: bytes, name: str, answers: Answers) -> bool:
    if head.startswith(_TABLE_MAGIC):
        return True
    if answers.datatype or type_of_suffix(name):
        # Faint 8-bit samples with an offset can be printable, but are not lines of numbers.
        return is_text(head) and len(re.findall(rb"\d[^\d\n]{0,3}\n", head)) >= 3
    return is_text(head) or plain_name(name).endswith(_TABLE_SUFFIXES)


def format_of(head: bytes, name: str, answers: Answers) -> Format:
    """How to read a file that starts with `head`. One of a known format that is not read is refused."""
    if answers.header_bytes is not None:
        return "headerless"
    if container_class(head):
        return "container"
    if head.startswith(MAGIC):
        return "npy"
    if head[257:262] == b"ustar":
        return "tar"
    if audio_format(head, name):
        return "audio"
    refuse_unread(head)
    if compression_of(head):
        raise unread("compressed twice", "Unpack it first")
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{") and b'"core:' in head:
        raise ReadError(
            f"This is SigMF metadata, and holds no samples. Its name must end in {META}.",
            code="metadata-only",
        )
    return "table" if _is_table(head, name, answers) else "headerless"


def _refuse_plain_zip(file: File) -> None:
    """A zip archive is read only if it is a workbook or NumPy's npz."""
    try:
        with file.open() as stream, zipfile.ZipFile(stream) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return  # The table reader names the damage.
    if not any(name.endswith((".npy", ".rels", "content.xml")) for name in names):
        raise unread("a zip archive", "Unpack it first: unzip FILE")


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


def _read_described(
    file: File, form: Format, name: str, answers: Answers, columns: list[Options]
) -> tuple[Recording, str]:
    """A file that describes itself, and what kind of file it is."""
    head = file.read(0, HEAD_BYTES)
    if open_container := container_class(head):
        with file.open() as stream:
            container = open_container(Cursor(stream, file.size))
            return read_container(file, container, name, answers), container.what
    if form == "audio":
        return read_audio(file, name, answers), f"{audio_format(head, name)} audio"
    if form == "npy":
        with file.open() as stream:
            layout = npy_layout(stream)
        if layout.dtype.kind in "iufc" and columns == [Options(iq=answers.iq)]:
            return read_npy(file, layout, answers), "an npy file"
    if head.startswith(_ZIP):
        _refuse_plain_zip(file)
    return read_table(file.read(0, min(file.size, Options.MAX_BYTES + 1)), columns), "a table"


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
    if (form := format_of(head, name, answers)) == "headerless":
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
