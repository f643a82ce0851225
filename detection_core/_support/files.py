"""Writing a file so that nothing is lost: never over an input, and either whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

FilePath = str | os.PathLike[str]


def check_not_input(path: FilePath, inputs: Iterable[FilePath | int]) -> None:
    """Raise a ValueError if `path` is one of the inputs, under any name or link.

    An input is a path, or the descriptor of an open file.
    """
    for source in inputs:
        with suppress(OSError):
            if os.path.isfile(path) and os.path.samestat(os.stat(path), os.stat(source)):
                name = "the file that is being read" if isinstance(source, int) else repr(os.fspath(source))
                raise ValueError(
                    f"Writing {os.fspath(path)!r} would overwrite {name}, which is an input. "
                    "Choose another name."
                )


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """Open a new file beside `path`, which takes its place only if the block ends without an error.

    A symbolic link keeps pointing at the new content, and the old file's permissions carry over. A pipe or a
    device has no content to lose, and is written directly.
    """
    if os.path.exists(path) and not os.path.isfile(path):
        with open(path, "wb") as file:
            yield file
        return
    target = os.path.realpath(path)
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))
    folder, name = os.path.split(target)
    partial = os.path.join(folder, f"{name[:50]}.{secrets.token_hex(4)}.part")
    try:
        with open(partial, "xb") as file:
            with suppress(OSError):
                shutil.copymode(target, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
    except OSError as error:
        if error.filename == partial:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        with suppress(OSError):
            os.remove(partial)
