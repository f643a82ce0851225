"""Saving each burst as a recording of its own."""

import json
import os
import struct
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import BinaryIO, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._support.checks import Range
from ..._support.files import FilePath, check_not_input, check_replaceable, replacing
from ..._support.messages import InputError, Message, ReadWarning
from ...files.formats.storage import Values
from ...files.recording import CHUNK, Recording, as_recording
from ...files.sigmf import DATA, META
from ..annotating import VERSION, Box, Document, existing, start_of
from ..lists import Item, check_recording

_MARGIN = Range("margin", 0, 2**40, whole=True)
# Enough noise on the two sides together for the cut to be searched again.
_LEAST_MARGIN = 1024
# Real samples at a whole rate from this one up are taken for sound, which players want as WAV. Its full
# scale is 1, and a decoder may overshoot that a little.
_SLOWEST_SOUND, _LOUDEST_SOUND = 4000, 2
# A WAV file with a longer header than this holds someone's tags.
_BARE_HEADER = 80
# This many of a stream's latest samples are kept.
_SPOOLED = 2**26


class _Spool:
    """The latest samples of a stream, in a ring on disk, since a burst is found long after it has gone by."""

    def __init__(self, dtype: np.dtype[np.generic]) -> None:
        self.dtype, self.start, self.stop = dtype, 0, 0
        self.file = tempfile.TemporaryFile()  # noqa: SIM115

    def _runs(self, start: int, stop: int) -> Iterator[int]:
        """Moves to each run of these samples in the ring, and gives its length."""
        while start < stop:
            self.file.seek(start % _SPOOLED * self.dtype.itemsize)
            yield (count := min(stop - start, _SPOOLED - start % _SPOOLED, CHUNK))
            start += count

    def add(self, samples: Values) -> None:
        for count in self._runs(self.stop, self.stop + samples.size):
            self.file.write(samples[:count].astype(self.dtype, copy=False).tobytes())
            samples, self.stop = samples[count:], self.stop + count
        self.start = max(self.stop - _SPOOLED, 0)

    def chunks(self, start: int, stop: int) -> Iterator[Values]:
        for count in self._runs(start, stop):
            yield np.frombuffer(self.file.read(count * self.dtype.itemsize), self.dtype)


class BurstCutter:
    """Saves each burst, with a margin, as a recording that `read_recording` opens. Use it in a `with` block.

    A file is named after the recording and the samples that it holds, as ``capture_001200-004800``. Sound
    is saved as floating-point WAV, and all else as a SigMF pair with the burst as its annotation. The
    samples keep their values and their whole band. A file is replaced only if it holds the same samples, and
    annotations that were added to it are kept. `Bursts.cut` does all this in one call.

    Parameters
    ----------
    folder : str or path-like
        Where to save. It is made if need be.
    recording : Recording
        The recording, or a `Stream`'s header. A stream's samples must be given to `feed`.
    margin : int, optional
        Samples to keep on each side. The default is a quarter of the burst's length, and at least 1,024.
    name : str, optional
        The start of each file's name. The default is the recording's name without its suffix.
    inputs : sequence of paths or file descriptors, optional
        Files that must not be overwritten, besides the recording's own.
    force : bool, default False
        Replace files of the same names even if they hold something else.

    Raises
    ------
    InputError
        If `margin` is negative.

    Examples
    --------
    >>> from detection_core.recordings import Burst, BurstCutter, example_recording
    >>> with BurstCutter("cuts", example_recording(), margin=500, name="demo") as cutter:
    ...     paths = cutter.write([Burst(2000, 3000, -1e3, 1e3, 20, 9)])
    >>> paths[0][5:]
    'demo_001500-003500.sigmf-meta'
    """

    def __init__(
        self,
        folder: FilePath,
        recording: Recording,
        *,
        margin: int | None = None,
        name: str | None = None,
        inputs: Sequence[FilePath | int] = (),
        force: bool = False,
    ) -> None:
        self._folder, self._recording = os.fspath(folder), check_recording(recording)
        self._margin = None if margin is None else _MARGIN.count(margin)
        self._name = os.path.basename(name or os.path.splitext(recording.name)[0] or "burst")
        self._inputs, self._dtype, self._force = [*recording.files, *inputs], recording[:0].dtype, force
        self._spool = None if len(recording) else _Spool(self._dtype)
        # Bursts at one time in different bands may give the same cut, which then has a box for each.
        self._last: tuple[int, dict[int, list[Box]]] = -1, {}

    def __enter__(self) -> Self:
        os.makedirs(self._folder, exist_ok=True)
        return self

    def __exit__(self, *_: object) -> None:
        if self._spool:
            self._spool.file.close()

    def feed(self, samples: ArrayLike) -> None:
        """Take a stream's next samples. The latest 2²⁶ are kept, in a temporary file.

        Parameters
        ----------
        samples : array_like
            The samples that are also fed to the `BurstFinder`. For a recording in a file, they are ignored.
        """
        if self._spool:
            self._spool.add(as_recording(samples, "samples")[:])

    def write(self, bursts: Iterable[Item]) -> list[str]:
        """Save these bursts.

        Parameters
        ----------
        bursts : iterable of Burst
            Bursts of this recording.

        Returns
        -------
        list of str
            The path to open for each.

        Raises
        ------
        InputError
            If a file may not be replaced, or a burst lies outside the recording.

        Warns
        -----
        ReadWarning
            If the start of a burst in a stream is no longer kept.
        """
        return [self._cut(burst._box(None)) for burst in bursts]

    def _span(self, burst: Box) -> tuple[int, int]:
        first, last = (self._spool.start, self._spool.stop) if self._spool else (0, len(self._recording))
        which = f"burst in samples {burst.start:,} to {burst.stop:,}"
        if not first < burst.stop <= last:
            raise InputError(f"The {which} lies outside those at hand, {first:,} to {last:,}.")
        if burst.start < first:
            text = f"The cut of the {which} starts at {first:,}: a stream's earlier samples are not kept."
            warnings.warn(Message("cut-starts-late", text), ReadWarning, stacklevel=4)
        usual = max((burst.stop - burst.start) // 4, _LEAST_MARGIN)
        margin = usual if self._margin is None else self._margin
        return max(burst.start - margin, first), min(burst.stop + margin, last)

    def _cut(self, burst: Box) -> str:
        start, stop = self._span(burst)
        stem = os.path.join(self._folder, f"{self._name}_{start:06d}-{stop:06d}")
        rate, size = self._recording.sample_rate or 0, (stop - start) * self._dtype.itemsize
        is_sound = self._dtype == np.float32 and rate >= _SLOWEST_SOUND and not rate % 1
        is_sound &= max(4 * rate, size + _BARE_HEADER) < 2**32  # WAV counts bytes in 32 bits.
        chunks = partial((self._spool or self._recording).chunks, start, stop)
        is_sound = is_sound and not any((np.abs(chunk) > _LOUDEST_SOUND).any() for chunk in chunks())
        path = stem + (".wav" if is_sound else DATA)

        def samples() -> Iterator[bytes]:
            for chunk in chunks():
                yield chunk.astype(chunk.dtype.newbyteorder("<"), copy=False).tobytes()

        def holds_them(file: BinaryIO) -> bool:
            if not 0 <= file.seek(0, os.SEEK_END) - size <= _BARE_HEADER:
                return False
            file.seek(-size, os.SEEK_END)
            return all(file.read(len(each)) == each for each in samples())

        check_not_input(path, self._inputs)
        check_replaceable(path, "this cut", holds_them, self._force)
        metadata = "" if is_sound else self._metadata(burst, start, stop, stem + META)
        # The samples are put in place first, so metadata never stands without them.
        with replacing(path) as file:
            file.write(_wav_header(int(rate), size) if is_sound else b"")
            file.writelines(samples())
        if metadata:
            with replacing(path := stem + META) as file:
                file.write(metadata.encode())
        return path

    def _metadata(self, burst: Box, start: int, stop: int, path: str) -> str:
        if self._last[0] != start:
            self._last = start, {}
        (bursts := self._last[1].setdefault(stop, [])).append(burst)
        x = self._recording
        centre = x.part(start, stop).centre if len(x) else x.centre
        datatype = f"cf{4 * self._dtype.itemsize}_le" if x.iq else f"rf{8 * self._dtype.itemsize}_le"
        check_not_input(path, self._inputs)
        old = existing(path, "burst")
        is_same = old and old.captures and old.captures[0].get("core:global_index") == start
        check_replaceable(path, "this cut", lambda _: bool(is_same), self._force)
        description = f"Samples {start} to {stop - 1} of {x.name or 'a stream'}."
        kept = old if old and is_same else Document(VERSION | {"core:description": description}, [{}], [])
        kept.fields.update({"core:datatype": datatype})
        kept.fields.update({"core:sample_rate": x.sample_rate} if x.sample_rate else {})
        kept.captures[0].update({"core:sample_start": 0, "core:global_index": start})
        kept.captures[0].update({} if centre is None else {"core:frequency": centre})
        ours = [each.annotation("burst", centre or 0, -start) for each in bursts]
        annotations = sorted(ours + kept.annotations, key=start_of)
        document = {"global": kept.fields, "captures": kept.captures, "annotations": annotations}
        return json.dumps(document, indent=2) + "\n"


def _wav_header(rate: int, size: int) -> bytes:
    """For one channel of 32-bit floats. soundfile cannot report a full disk, and SciPy cannot stream."""
    form = struct.pack("<4sIHHIIHHH", b"fmt ", 18, 3, 1, rate, 4 * rate, 4, 32, 0)
    rest = b"WAVE" + form + struct.pack("<4sII4sI", b"fact", 4, size // 4, b"data", size)
    return struct.pack("<4sI", b"RIFF", len(rest) + size) + rest
