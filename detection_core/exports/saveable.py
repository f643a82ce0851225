"""What every kind of design can do: be written as text, and saved without loss of a user's file."""

import os
import re
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from .._support.checks import Samples, shown
from .._support.files import check_replaceable, replacing
from .._support.messages import InputError, Message
from ..noise import Noise
from ..signals.sets import KnownSignal
from ..version import __version__
from .c_code import as_c
from .record import FORMAT, VERSION, Common, Record, Settings, to_pairs
from .writers import as_csv, as_json, as_matlab, as_python

LARGEST_FILE = 2**20
_WRITERS: dict[str, Callable[[Record], str]] = {
    "json": as_json,
    "csv": as_csv,
    "py": as_python,
    "m": as_matlab,
    "c": as_c,
}


def _stamped(text: str) -> str:
    """The text with its checksum filled in, by which a file that a user has edited is told from ours."""
    checksum = zlib.crc32(re.sub(r"crc32 \w{8}", "", text, count=1).encode())
    return re.sub(r"crc32 \w{8}", f"crc32 {checksum:08x}", text, count=1)


def _is_unedited(file: BinaryIO) -> bool:
    text = file.read(LARGEST_FILE).decode(errors="replace").replace("\r\n", "\n")
    return (FORMAT in text[:200] or "from Detection Explorer" in text[:200]) and _stamped(text) == text


class Saveable(ABC):
    signal: KnownSignal
    snr_db: float
    noise: Noise
    settings: Settings | None

    @abstractmethod
    def _record(self) -> Record: ...

    def _common(self, taps: Samples, ripple_tolerated_db: float, warnings: tuple[Message, ...]) -> Common:
        record: Common = {
            "format": FORMAT,
            "version": VERSION,
            "made_with": __version__,
            "checksum": "crc32 00000000",
            "ripple_tolerated_db": float(f"{ripple_tolerated_db:.3g}"),
            "warnings": list(warnings),
            "signal": self.signal.python(),
            "snr_db": self.snr_db,
            "noise": self.noise.python(),
            "noise_variance": self.noise.variance,
            "iq": self.signal.iq,
            "taps": to_pairs(taps),
        }
        if self.settings is not None:
            record["settings"] = dict(self.settings)
        return record

    def text(self, kind: str = "json") -> str:
        """Write the design as text.

        Parameters
        ----------
        kind : {"json", "csv", "py", "m", "c"}, default "json"
            JSON, which loads back, a table, or code for Python, for MATLAB and Octave, or for C99. The C code
            of a design with `bits` is integer throughout.

        Returns
        -------
        str
            The file's content.

        Raises
        ------
        InputError
            For another kind, for JSON if a `Spectrum`'s function would have to be saved, or for integer C if
            its rounding would change the design's errors.
        """
        if not isinstance(kind, str) or kind not in _WRITERS:
            raise InputError(f"The format must be one of {', '.join(_WRITERS)}; got {shown(kind)}.")
        text = _WRITERS[kind](self._record())
        if kind == "json" and re.search(r'^  "(signal|noise|detector)": ".*Spectrum\(', text, re.MULTILINE):
            raise InputError("A Spectrum's function cannot be saved. Give the spectrum as Tabulated.")
        return _stamped(text)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the design to a file, either whole or not at all.

        Parameters
        ----------
        path : str or path-like
            Its extension names the format: .json, .csv, .py, .m or .c.
        force : bool, default False
            Whether to replace any file of that name. By default only an export that nobody has edited is
            replaced.

        Raises
        ------
        InputError
            As for `text`, or if another file would be lost.
        OSError
            If the file cannot be written.
        """
        text = self.text(Path(path).suffix[1:].lower())
        check_replaceable(path, "a saved design", _is_unedited, force)
        with replacing(path) as file:
            file.write(text.encode())
