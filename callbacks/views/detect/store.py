"""Uploaded recordings, and what is worked out from them, in a folder that all workers share.

A key is 128 random bits and a digest of the content. So it cannot be guessed, and a browser that sends a
lost file again gets the same key, from any server. Files are named after a digest of the key, and the
files worked out from an upload start with its name. A file's time is that of its last use.
"""

import hashlib
import os
import secrets
import shutil
import stat
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TypeVar

from flask import current_app

from detection_core import InputError

try:
    import fcntl
except ImportError:
    fcntl = None  # type: ignore[assignment]

Result = TypeVar("Result")

EXTENSION = "detection_explorer_recordings"
_CHUNK = 2**20
# Each file counts as at least this much, so the bound on the bytes also bounds their number.
_SMALLEST = 2**17
# An upload that finds no room waits for this many times the store's `grace`, and looks this often.
_PATIENCE, _POLL_SECONDS = 6, 0.1
_OURS, _PART, _LOCK = "recording-", ".part", ".lock"


class StoreFull(OSError):
    """Uploads that are arriving or in use take all the room, or there was never enough."""


class DamagedUpload(InputError):
    """What was sent is not what was announced."""


def default_folder() -> Path:
    """The same for every process of one user, however they were started."""
    try:
        parent = tempfile.gettempdir()
    except OSError:  # A read-only container can still write to shared memory.
        parent = "/dev/shm"
    return Path(parent, f"detection-explorer-{os.getuid() if sys.platform != 'win32' else 'recordings'}")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]


class Store:
    """It holds at most `size` bytes, each for at most `seconds` after its last use.

    An upload counts as in use for `grace` seconds after each use, and nothing pushes it out meanwhile.
    Otherwise users who do not all fit would keep removing each other's files before any got a result.
    """

    def __init__(self, folder: Path, size: int, seconds: float, grace: float = 0) -> None:
        self.folder, self.size, self.seconds, self.grace = folder, size, seconds, grace
        self._sweeper: threading.Timer | None = None
        self._renew_lock()
        if sys.platform != "win32":  # A process may be forked while another thread holds the lock.
            os.register_at_fork(after_in_child=self._renew_lock)

    def _renew_lock(self) -> None:
        self._turn = threading.Lock()

    def _prepare(self) -> None:
        self.folder.mkdir(0o700, parents=True, exist_ok=True)
        found = self.folder.lstat()
        if sys.platform != "win32" and (found.st_uid != os.getuid() or found.st_mode & stat.S_IWOTH):
            raise PermissionError(f"{self.folder} must be a folder that only this user can write to")
        if found.st_mode & stat.S_IWGRP and sys.platform != "win32":  # Results are pickled, and so trusted.
            self.folder.chmod(found.st_mode & ~stat.S_IWGRP)
        # A small file system, such as a container's shared memory, is never filled.
        self.size = min(self.size, shutil.disk_usage(self.folder).total * 3 // 4)

    def capacity(self) -> int:
        """The bytes that it can hold, which is less than `size` on a small file system."""
        with suppress(OSError):
            self._prepare()
        return self.size

    def _path(self, key: str, suffix: str = "") -> Path:
        return self.folder / f"{_OURS}{_digest(key)}{suffix}"

    @contextmanager
    def _locked(self, path: Path) -> Iterator[None]:
        """One thread of one process at a time. Windows has one process, and at worst repeats some work."""
        with open(path, "ab", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            if fcntl is None:
                yield
                return
            fcntl.flock(file, fcntl.LOCK_EX)
            try:
                yield
            finally:  # Closing would not do, if a process has been forked meanwhile.
                fcntl.flock(file, fcntl.LOCK_UN)

    def _files(self) -> list[tuple[float, int, Path]]:
        """When each was last used, and its size, from the oldest on."""
        found = []
        with suppress(OSError):
            for path in self.folder.glob(f"{_OURS}*"):
                with suppress(FileNotFoundError):
                    facts = path.stat()
                    found.append((facts.st_mtime, max(facts.st_size, _SMALLEST), path))
        return sorted(found)

    def _remove(self, path: Path) -> None:
        """An upload takes with it all that was worked out from it."""
        for each in (path, *(() if path.suffix else self.folder.glob(f"{path.name}.*"))):
            with suppress(OSError):
                each.unlink()

    def sweep(self) -> None:
        """Removes what is too old."""
        for used, _, path in self._files():
            if used <= time.time() - self.seconds:
                self._remove(path)

    def keep_sweeping(self) -> None:
        """Sweeps now, and again whenever a file's time is up. It starts a thread, so fork first."""
        self.sweep()
        with self._turn:
            if self._sweeper:
                self._sweeper.cancel()
            self._sweeper = None
            if left := self._files():
                wait = max(left[0][0] + self.seconds - time.time(), 0) + self.seconds / 100
                self._sweeper = threading.Timer(wait, self.keep_sweeping)
                self._sweeper.daemon = True
                self._sweeper.start()

    def _reserve(self, size: int) -> str | None:
        """A new file of `size` bytes, for which the least used files go. None if too many are in use."""
        with self._turn, self._locked(self.folder / _LOCK):
            files, recent = self._files(), time.time() - self.grace
            excess = sum(each for _, each, _ in files) + max(size, _SMALLEST) - self.size
            spare = [
                (each, path)
                for used, each, path in files
                if path.suffix != _PART and (path.suffix or not self.grace or used <= recent)
            ]
            if sum(each for each, _ in spare) < excess:
                return None
            for each, path in spare:
                if excess > 0:
                    self._remove(path)
                    excess -= each
            descriptor, name = tempfile.mkstemp(_PART, _OURS, self.folder)
            os.ftruncate(descriptor, size)
            os.close(descriptor)
        return name

    @contextmanager
    def _room(self, size: int, wait: float = 0) -> Iterator[Path]:
        """A new file that already counts as `size` bytes. It is gone afterwards, unless it was renamed."""
        self._prepare()
        deadline = time.monotonic() + wait
        while (name := self._reserve(size)) is None:
            if size > self.size or time.monotonic() >= deadline:
                raise StoreFull
            time.sleep(_POLL_SECONDS)
        try:
            yield Path(name)
        finally:
            Path(name).unlink(missing_ok=True)
            self.keep_sweeping()

    def add(self, body: IO[bytes], size: int, key: str = "") -> str:
        """Keeps `size` bytes and gives their key. `key` is the one that they had before they were lost."""
        salt = key[:32] or secrets.token_hex(16)
        digest, left = hashlib.sha256(salt.encode()), size
        with self._room(size, _PATIENCE * self.grace) as part:
            with part.open("r+b") as file:
                while left and (chunk := body.read(min(left, _CHUNK))):
                    digest.update(chunk)
                    left -= file.write(chunk)
            if left:
                raise DamagedUpload("The upload was cut off on its way. Please try again.")
            if key and key != salt + digest.hexdigest()[:32]:
                raise DamagedUpload("The file has changed since it was opened. Open it again.")
            part.replace(self._path(key := salt + digest.hexdigest()[:32]))
        return key

    def _use(self, path: Path) -> bool:
        try:
            if path.stat().st_mtime <= time.time() - self.seconds:
                self._remove(path)
            os.utime(path)
        except OSError:
            return False
        return True

    def find(self, key: str) -> Path | None:
        """The upload's file, which now counts as just used, or None if it is lost."""
        return path if self._use(path := self._path(key)) else None

    def forget(self, key: str) -> None:
        self._remove(self._path(key))

    def derived(
        self,
        key: str,
        recipe: str,
        make: Callable[[], Result],
        size: Callable[[Result], int],
        save: Callable[[Result, Path], object],
        load: Callable[[Path], Result],
        sole: str = "",
    ) -> Result:
        """What `make` gives, worked out by one worker for all. Without room for it, it is made each time.

        Of the results that are of the kind `sole`, an upload keeps only the last.
        """
        path = self._path(key, f".{_digest(recipe)}.{sole or 'kept'}")
        made: list[Result] = []

        def is_loaded() -> bool:
            # A file that a crash has emptied or cut short is made again, however its reading fails.
            with suppress(Exception):
                made.extend([load(path)] if self._use(path) else [])
            return bool(made)

        with suppress(OSError):
            self._prepare()
            if is_loaded():
                return made[0]
            try:
                with self._locked(lock := path.with_suffix(_LOCK)):
                    if is_loaded():
                        return made[0]
                    made.append(make())
                    for other in self.folder.glob(self._path(key, f".*.{sole}").name) if sole else ():
                        self._remove(other)
                    # One result may not push out everyone's uploads.
                    if (needed := size(made[0])) <= self.size / 2:
                        with self._room(needed) as part:
                            save(made[0], part)
                            part.replace(path)
            finally:
                lock.unlink(missing_ok=True)
            if key and not self._path(key).exists():
                self._remove(path)
        return made[0] if made else make()


def store() -> Store:
    return current_app.extensions[EXTENSION]
