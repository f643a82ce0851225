"""Opening a recording by its path."""

import os
import warnings
from dataclasses import fields, replace

from .._support.checks import shown
from .._support.messages import InputError, ReadError, ReadWarning
from .channels import Answers
from .formats.files import SUFFIXES, File, too_large, unpack
from .formats.names import plain_name
from .recognition import complete, read_file
from .recording import Recording
from .sigmf import DATA, META, Metadata, Span, read_sigmf
from .tables.table import Options

Path = str | os.PathLike[str]
_PIPE_IT = "Unpack it first, or pipe it to the command: detection-explorer find - < FILE"


def _existing(argument: str, path: Path) -> str:
    """The absolute path of a file. A SigMF recording may be named without its suffix."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{argument} must be the path of a file; got {shown(path)}.")
    full = os.path.abspath(path)
    if os.path.isfile(full):
        return full
    if os.path.exists(full):
        why = "it is a folder" if os.path.isdir(full) else "it is a pipe or a device, which Stream reads"
    elif os.path.isfile(full + META):
        return full + META
    else:
        why = "No such file or directory"
    raise ReadError(f"Cannot open {os.fspath(path)!r}: {why}.", code="cannot-open")


def _table_options(
    column: str | int | tuple[str | int, str | int] | None,
    iq: bool | None,
    table: dict[str, str | float | bool | None],
) -> list[Options]:
    """The options for each column of a table that is to be read."""
    if unknown := table.keys() - {field.name for field in fields(Options)}:
        raise TypeError(f"read_recording() got an unexpected keyword argument {min(unknown)!r}")
    pair = column if isinstance(column, tuple | list) and len(column) == 2 else [column]
    return [Options(column=each, iq=iq if len(pair) == 1 else None, **table) for each in pair]  # type: ignore[arg-type]


def _metadata_beside(path: str) -> str | None:
    """The SigMF metadata of the dataset at `path`, which may be compressed."""
    dataset = os.path.splitext(path)[0] if path.lower().endswith(SUFFIXES) else path
    beside = dataset[: -len(DATA)] + META
    return beside if dataset.lower().endswith(DATA) and os.path.isfile(beside) else None


def _read(
    path: str, upload_name: str | None, metadata_path: str | None, answers: Answers, columns: list[Options]
) -> Recording:
    name, metadata = os.path.basename(path) if upload_name is None else upload_name, None
    if metadata_path is None and upload_name is None:
        metadata_path = path if name.lower().endswith(META) else _metadata_beside(path)
    if metadata_path is not None or plain_name(name).endswith(META):
        file = unpack(File(metadata_path or path), Options.MAX_BYTES, _PIPE_IT)[0]
        metadata = Metadata(Span(file, file.size))
    data_path = path
    if metadata and metadata_path in (path, None):
        data_path = metadata.dataset_beside(metadata_path or name, may_look=metadata_path is not None)
    file, cut = unpack(File(data_path), Options.MAX_BYTES, _PIPE_IT)
    if metadata:
        found = read_sigmf(metadata, Span(file, file.size), answers)
    else:
        found = read_file(file, name, answers, columns)
    # A small FLAC file can hold days of silence. An upload gets no more than it could have sent unpacked.
    if upload_name is not None and len(found) > max(Options.MAX_BYTES, file.size):
        raise too_large("Once decoded, the file", "Use a shorter part of it, or the command.")
    files = tuple(dict.fromkeys([path, metadata_path or path, data_path]))
    return replace(complete(found, name, answers), files=files, warnings=(*cut, *found.warnings))


def read_recording(
    path: Path,
    *,
    datatype: str | None = None,
    sample_rate: float | None = None,
    centre: float | None = None,
    center: float | None = None,
    channel: int | None = None,
    iq: bool | None = None,
    header_bytes: int | None = None,
    member: str | None = None,
    column: str | int | tuple[str | int, str | int] | None = None,
    name: str | None = None,
    metadata: Path | None = None,
    warn: bool = True,
    **table: str | float | bool | None,
) -> Recording:
    """Open a recording, whose samples stay in the file until they are asked for.

    The format is told from the content: SigMF, WAV, FLAC and other audio, npy, SDRangel, GNU Radio, SAC,
    bare samples, or a table that `read_signal` reads. A file may have any size, except that a table, lossy
    audio, and a file compressed with gzip, bzip2 or xz may hold at most 64 MB. Each argument that is left
    out is taken from the file, or from its name.

    Parameters
    ----------
    path : str or path-like
        The file. For SigMF, either file of the pair, their common stem, or the archive.
    datatype : str, optional
        The type of bare samples, such as "cu8", "cs16" or "rf32_le". It starts with c for I/Q, or with r
        for real samples.
    sample_rate : float, optional
        Samples per second, from 1e-12 to 1e12.
    centre : float, optional
        The frequency to which the receiver was tuned, in Hz.
    center : float, optional
        Another spelling of `centre`.
    channel : int, optional
        The channel to read, counted from 0.
    iq : bool, optional
        True reads two real channels as I and Q. False keeps them apart.
    header_bytes : int, optional
        Skip this many bytes and read the rest as bare samples, whatever the file's format seems to be.
    member : str, optional
        The recording to read from a SigMF archive that holds several.
    column : str, int or a pair of them, optional
        The heading or the position of a table's column. A pair gives I and Q.
    name : str, optional
        The name that an upload came with, if it is stored under another. No file beside it is then opened.
    metadata : str or path-like, optional
        A SigMF metadata file that describes `path`.
    warn : bool, default True
        Whether to issue each of the recording's `warnings` as a `ReadWarning`.
    **table : str, float or bool
        Further arguments of `read_signal`, such as `sheet` or `decimal`, for a table.

    Returns
    -------
    Recording
        One channel of the file. Its `notes` say how it was read.

    Raises
    ------
    ReadError
        If the file cannot be read, or leaves a question open. Its `option` then names the argument that
        answers the question, and `also` holds any further questions.
    InputError
        If an argument is out of range.

    Warns
    -----
    ReadWarning
        If the file is damaged or doubtful, but has samples to read.

    Examples
    --------
    >>> from detection_core import read_recording
    >>> np.random.default_rng(0).normal(size=2000).astype("<f4").tofile("capture_433.92M_250k.cf32")
    >>> x = read_recording("capture_433.92M_250k.cf32")
    >>> x
    Recording(1,000 I/Q samples (cf32_le), 0.004 s at 250 kS/s, around 433.92 MHz)
    >>> x[100:200].shape
    (100,)
    """
    answers = Answers(datatype, sample_rate, centre, center, channel, iq, header_bytes, member)
    if not isinstance(name, str | None):
        raise InputError(f"name must be a file's name; got {shown(name)}.")
    columns, full = _table_options(column, iq, table), _existing("path", path)
    recording = _read(
        full, name, None if metadata is None else _existing("metadata", metadata), answers, columns
    )
    for warning in recording.warnings if warn else ():
        warnings.warn(warning, ReadWarning, stacklevel=2)
    return recording
