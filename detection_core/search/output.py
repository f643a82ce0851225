"""Where a list of events or bursts is written, so that no input and no earlier output is lost."""

import io
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from types import TracebackType
from typing import Self, TextIO, cast

from .._support.checks import shown
from .._support.files import FilePath, check_not_input, replacing
from .._support.messages import InputError, ReadWarning
from ..files.formats.audio import audio_format
from ..files.formats.files import HEAD_BYTES, File
from ..files.formats.names import plain_name, type_of_suffix
from ..files.formats.npy import MAGIC
from ..files.formats.signatures import container_class, is_text
from ..files.recording import Recording
from ..files.sigmf import DATA, META
from .annotating import SigmfText


def _path_of(file: TextIO | FilePath) -> str | None:
    """The path that was given, or None for an open file."""
    if isinstance(file, str | os.PathLike):
        return os.fspath(file)
    if not hasattr(file, "write"):
        raise InputError(f"file must be a path or an open text file; got {shown(file)}.")
    return None


def _chosen_format(format: str | None, path: str | None, formats: Sequence[str]) -> str:
    """The format asked for, or else the one that the file's name suggests."""
    if format is None:
        name = (path or "").lower()
        suffixes = {META: "sigmf", ".selections.txt": "raven", ".txt": "audacity"}
        return next((each for end, each in suffixes.items() if name.endswith(end) and each in formats), "csv")
    if format not in formats:
        raise InputError(f"format must be {' or '.join(map(repr, formats))}; got {shown(format)}.")
    return format


def check_recording(recording: Recording) -> Recording:
    if not isinstance(recording, Recording):
        raise InputError(f"recording must come from read_recording; got {shown(recording)}.")
    return recording


def _own_metadata(recording: Recording) -> str | None:
    """The recording's SigMF metadata file, if it has one of its own."""
    return next((each for each in recording.files if each.lower().endswith(META)), None)


def _holds_samples(path: str) -> bool:
    """Whether this is plainly a recording, as the output is after a slip such as `-o *.wav`."""
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    head, name = File(path).read(0, HEAD_BYTES), plain_name(os.path.basename(path))
    if container_class(head) or audio_format(head) or head.startswith(MAGIC):
        return True
    return bool(head and (type_of_suffix(name) or name.endswith((DATA, ".sigmf"))) and not is_text(head))


def _check_target(
    file: TextIO | FilePath, format: str, inputs: Sequence[FilePath | int], annotated: str | None = None
) -> None:
    """Raise an InputError if writing here would destroy an input.

    `annotated` is a metadata file that may be added to, in SigMF and under its own name.
    """
    if (path := _path_of(file)) is None:
        with suppress(io.UnsupportedOperation, AttributeError):
            check_not_input(file.fileno(), inputs)  # type: ignore[union-attr]
        return
    if format == "sigmf" and os.path.abspath(path) == annotated:
        inputs = [each for each in inputs if isinstance(each, int) or os.path.abspath(each) != annotated]
    advice = " To add to a recording's own metadata, use --annotate, or annotate=True in Python."
    check_not_input(path, inputs, advice if path.lower().endswith(META) else "")
    if not os.path.basename(path):
        raise InputError(f"The output must be a file, and {path!r} names a folder.")
    if _holds_samples(path):
        raise InputError(f"Writing {path!r} would overwrite a recording with a list. Choose another name.")
    if format != "sigmf" and path.lower().endswith(META) and os.path.isfile(path):
        raise InputError(
            f"Writing {path!r} would overwrite SigMF metadata with {format}. Choose another name."
        )


@contextmanager
def _opened_for_text(file: TextIO | FilePath, live: bool) -> Iterator[TextIO]:
    """An open file as it is, or a path that is replaced only when the block ends well.

    A `live` list is whole after every row, and may never end. If there is no old file to lose, it is
    written in place, so that it can be read meanwhile.
    """
    if not isinstance(file, str | os.PathLike):
        yield file
    elif live and not os.path.lexists(file):
        with open(file, "x", encoding="utf-8", errors="replace", newline="") as text:
            yield text
    else:
        with replacing(file) as binary:
            text = io.TextIOWrapper(binary, "utf-8", "replace", newline="", write_through=True)
            try:
                yield text
            finally:
                with suppress(OSError):  # `replacing` flushes again, and reports what fails.
                    text.detach()


class ListWriter:
    """What the writers of events and of bursts share. They set `_heading`, and give their rows to `_put`.

    `label` is that of their SigMF annotations. Without a recording, only `inputs` are protected.
    """

    _heading = ""

    def __init__(
        self,
        file: TextIO | FilePath,
        recording: Recording | None,
        format: str | None,
        formats: Sequence[str],
        label: str,
        inputs: Sequence[FilePath | int],
        annotate: bool,
    ) -> None:
        path = _path_of(file)
        self._target, self._format = file, _chosen_format(format, path, formats)
        # An open file can be written to at once, and a path only inside the `with` block.
        self._file = cast(TextIO, file) if path is None else None
        self._sigmf: SigmfText | None = None
        self._live = recording is not None and not len(recording) and self._format != "sigmf"
        if recording is None:
            _check_target(file, self._format, inputs)
            return
        annotated = _own_metadata(recording) if annotate else None
        _check_target(file, self._format, [*recording.files, *inputs], annotated)
        if self._format == "sigmf":
            self._sigmf = SigmfText(recording, label, path)
            for warning in self._sigmf.warnings:
                warnings.warn(warning, ReadWarning, stacklevel=3)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._file = stack.enter_context(_opened_for_text(self._target, self._live))
            self._put(self._sigmf.head if self._sigmf else self._heading)
            stack.callback(lambda: self._put(self._sigmf.tail() if self._sigmf else ""))
            self._closing = stack.pop_all()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._closing.__exit__(kind, error, trace)

    def _put(self, text: str) -> None:
        if self._file is None:
            raise InputError("A writer to a path must be used in a `with` block.")
        if text:
            self._file.write(text)
            self._file.flush()
