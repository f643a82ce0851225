"""From a path to a recording: the format is told from the content, and only then from the name."""

import os
import warnings
from dataclasses import replace

from .._formats.names import Named, from_name
from .._formats.npy import MAGIC, npy_layout
from .._formats.probing import PACKED, is_text, refuse_other_files
from .._formats.storage import read_at
from .._formats.wav import is_wav, wav_layout
from .._support.checks import shown
from ..reading.model import Options, ReadError, ReadWarning
from .answers import Answers
from .containers import read_headerless, read_npy, read_table, read_wav
from .recording import Capture, Recording, hertz
from .sigmf import DATA, META, Metadata, Span, read_archive, read_sigmf

Path = str | os.PathLike[str]
_TABLE_MAGIC = (*PACKED, MAGIC, b"\xd0\xcf\x11\xe0", b"MATLAB ")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".lvm", ".mat", ".npz", ".pkl", ".pickle")
_PROMISES = {".wav": "a WAV file", ".npy": "an npy file", ".sigmf": "a SigMF archive"}


def _file(name: str, path: Path) -> str:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"{name} must be the path of a file; got {shown(path)}.")
    full = os.path.abspath(path)
    if not os.path.exists(full) and os.path.isfile(full + META):
        return full + META
    if os.path.exists(full) and not os.path.isfile(full):
        what = "a folder" if os.path.isdir(full) else "a pipe or a device, which Stream reads"
        raise ReadError(f"Cannot open {os.fspath(path)!r}: it is {what}.")
    return full


def _read_sigmf_pair(path: str, name: str, answers: Answers, alone: bool) -> Recording | None:
    """The recording that this file is half of, if it is."""
    if name.endswith(META):
        metadata = Metadata(Span.whole(path))
        if alone:
            raise ReadError(
                f"This is a recording's metadata. Its samples are in the {DATA} file, which is needed too."
            )
        return read_sigmf(metadata, Span.whole(metadata.dataset_beside(path)), answers)
    if name.endswith(DATA) and not alone and os.path.isfile(beside := path[: -len(DATA)] + META):
        return read_sigmf(Metadata(Span.whole(beside)), Span.whole(path), answers)
    return None


def _read_single(path: str, name: str, answers: Answers, columns: list[Options]) -> Recording:
    if not (head := read_at(path, 0, 4096)):
        raise ReadError("The file is empty.")
    if is_wav(head):
        with open(path, "rb") as file:
            return _headed(read_wav(path, wav_layout(file), answers), "a WAV file", name, answers)
    if head.startswith(MAGIC):
        with open(path, "rb") as file:
            layout = npy_layout(file)
        if layout.dtype.kind in "iufc" and columns == [Options(iq=answers.iq)]:
            return _headed(read_npy(path, layout, answers), "an npy file", name, answers)
    if head[257:262] == b"ustar":
        return read_archive(path, answers)
    named = from_name(name)
    if answers.datatype is None:
        refuse_other_files(head)
        inner = from_name(os.path.splitext(name)[0])
        if head.startswith(PACKED) and (".sigmf" in name or named.datatype or inner.datatype):
            raise ReadError("The recording is compressed, so it cannot be read in place. Unpack it first.")
        if head.lstrip().startswith(b"{") and b'"core:' in head:
            raise ReadError(f"This is SigMF metadata, and holds no samples. Its name must end in {META}.")
        if head.startswith(_TABLE_MAGIC) or is_text(head) or name.endswith(_TABLE_SUFFIXES):
            return _headed(read_table(path, columns), "a table", name, answers)
    try:
        return read_headerless(path, named, answers)
    except ReadError as error:
        if error.option != "datatype" or named.datatype:
            raise
        if name.endswith(DATA):
            why = f"The {META} file that describes these samples is missing."
        elif promise := _PROMISES.get(os.path.splitext(name)[1]):
            why = (
                f"The file is named as {promise} but has no such header: it is cut short, or holds bare "
                "samples."
            )
        else:
            raise
        raise ReadError(why, error.option, error.choices) from None


def _headed(recording: Recording, what: str, name: str, answers: Answers) -> Recording:
    """A file that describes itself is believed over its name."""
    if (
        said := answers.datatype
        or (name.endswith(DATA) and "SigMF data")
        or from_name(f"x.{name.rpartition('.')[2]}").datatype
    ):
        warning = f"The file is labelled {said}, but it is {what}, and was read as one."
        return replace(recording, warnings=(warning, *recording.warnings))
    return recording


def _completed(recording: Recording, named: Named, answers: Answers) -> Recording:
    """With the rate and the centre from the user, else from the file, else from its name."""
    rate, centre, notes = (
        answers.sample_rate or recording.sample_rate,
        recording.centre,
        list(recording.notes),
    )
    if rate is None and (rate := named.sample_rate):
        notes.append(f"Took the sample rate, {hertz(rate, 'S/s')}, from the file's name.")
    if answers.centre is not None:
        centre = answers.centre
    elif centre is None and recording.iq and (centre := named.centre):
        notes.append(f"Took the centre, {hertz(centre)}, from the file's name.")
    captures = recording.captures or (Capture(0, centre),)
    return replace(recording, sample_rate=rate, centre=centre, captures=captures, notes=tuple(notes))


def read_recording(
    path: Path,
    *,
    datatype: str | None = None,
    sample_rate: float | None = None,
    centre: float | None = None,
    channel: int | None = None,
    iq: bool | None = None,
    member: str | None = None,
    column: str | int | tuple[str | int, str | int] | None = None,
    name: str | None = None,
    metadata: Path | None = None,
    warn: bool = True,
    **table: str | float | bool | None,
) -> Recording:
    """A recording of any size from a SigMF, headerless, WAV or npy file, or a table that `read_signal` reads.

    Samples are fetched when they are asked for. Where the file does not settle a matter, a ReadError
    names the option that does: `datatype` (as "cu8" or "ci16_le"), `sample_rate` and `centre` (Hz),
    `channel` (from 0), `iq` (two real channels are I and Q) or `member` (of an archive). For a table,
    `column` may be a pair, I and Q, and `read_signal`'s other options apply.

    For a file stored under another name, such as an upload, `name` is the one that it came with; no
    neighbouring file is then opened. `metadata` is the path of the SigMF metadata that describes `path`.
    Damage that leaves samples to read is listed in `warnings`, and raises a ReadWarning if `warn`.
    """
    answers, full = Answers(datatype, sample_rate, centre, channel, iq, member), _file("path", path)
    if not isinstance(name, str | None):
        raise ValueError(f"name must be a file's name; got {shown(name)}.")
    pair = column if isinstance(column, tuple | list) and len(column) == 2 else [column]
    columns = [Options(column=each, iq=iq if len(pair) == 1 else None, **table) for each in pair]  # type: ignore[arg-type]
    label = os.path.basename(full) if name is None else name
    try:
        if metadata is not None:
            recording = read_sigmf(
                Metadata(Span.whole(_file("metadata", metadata))), Span.whole(full), answers
            )
        else:
            found = _read_sigmf_pair(full, label.lower(), answers, alone=name is not None)
            recording = found or _read_single(full, label.lower(), answers, columns)
    except OSError as error:
        raise ReadError(f"Cannot open {name or os.fspath(path)!r}: {error.strerror}.") from None
    recording = replace(_completed(recording, from_name(label), answers), name=label)
    recording = replace(recording, files=tuple(dict.fromkeys((full, *recording.files))))
    for warning in recording.warnings if warn else ():
        warnings.warn(warning, ReadWarning, stacklevel=2)
    return recording
