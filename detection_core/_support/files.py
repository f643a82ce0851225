"""Writing a file so that nothing is lost: only over our own output, and either whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from .messages import InputError

FilePath = str | os.PathLike[str]


def check_not_input(output: FilePath | int, inputs: Iterable[FilePath | int], advice: str = "") -> None:
    """Raise an InputError if the output is one of the inputs, under any name or link.

    Each is a path, or the descriptor of an open file.
    """
    if not os.path.isfile(output):
        return
    written = os.stat(output)
    for source in inputs:
        if os.path.isfile(source) and os.path.samestat(written, os.stat(source)):
            what = "the output" if isinstance(output, int) else repr(os.fspath(output))
            name = "the file that is being read" if isinstance(source, int) else repr(os.fspath(source))
            raise InputError(
                f"Writing {what} would overwrite {name}, which is an input. Choose another name.{advice}"
            )


def check_replaceable(path: FilePath, what: str, is_ours: Callable[[BinaryIO], bool], force: bool) -> None:
    """Raise an InputError unless writing to `path` loses nothing that the user made, or is forced.

    A file may be replaced if it is empty, or if `is_ours`, which is given it open for reading, knows it for
    an earlier output. `what` names such an output, as "a saved design".
    """
    if force or _is_stream(path) or not os.path.isfile(path) or not os.path.getsize(path):
        return
    with open(path, "rb") as file:
        if not is_ours(file):
            raise InputError(
                f"Writing {os.fspath(path)!r} would overwrite a file that is not {what} as Detection "
                "Explorer wrote it. Choose another name, or replace it with --force (force=True in Python)."
            )


def _is_stream(path: FilePath) -> bool:
    """Whether this is a pipe, a device or a file that is already open, which has no content to lose."""
    already_open = os.path.abspath(path).startswith(("/dev/std", "/dev/fd/"))
    return already_open or (os.path.exists(path) and not os.path.isfile(path))


def _version(path: str) -> tuple[int, int] | None:
    return (os.path.getsize(path), os.stat(path).st_mtime_ns) if os.path.exists(path) else None


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """Open a new file beside `path`, which takes its place only if the block ends without an error.

    A symbolic link keeps pointing at the new content, and the old file's permissions carry over. A pipe or a
    device is written directly. A file that someone changes meanwhile is kept, with an InputError.
    """
    if _is_stream(path):
        with open(path, "ab") as file:
            yield file
        return
    target = os.path.realpath(path)
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))
    folder, name = os.path.split(target)
    partial, before = os.path.join(folder, f"{name[:50]}.{secrets.token_hex(4)}.part"), _version(target)
    try:
        with open(partial, "xb") as file:
            with suppress(OSError):
                shutil.copymode(target, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        if _version(target) not in (before, None):
            os.replace(partial, kept := partial.removesuffix(".part"))
            raise InputError(f"{os.fspath(path)!r} was changed meanwhile, so the output is in {kept!r}.")
        os.replace(partial, target)
    except OSError as error:
        if error.filename == partial:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        with suppress(OSError):
            os.remove(partial)
