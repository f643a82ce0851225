"""Saving each burst as a recording of its own."""

import json
import os
import tempfile
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from typing import IO, TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._support.checks import Range
from ..._support.files import FilePath, check_not_input, replacing
from ..._support.messages import InputError, Message, ReadWarning
from ...files.formats.storage import Values
from ...files.recording import CHUNK, Recording, as_recording
from ...files.sigmf import DATA, META
from ..annotating import annotation_of, in_order, users_annotations
from ..output import check_recording
from .writing import box_of

if TYPE_CHECKING:
    from .results import Burst

_MARGIN = Range("margin", 0, 2**40, whole=True)
# Enough noise on the two sides together for the cut to be searched again.
_LEAST_MARGIN = 1024
# Real samples at a whole rate from this one up are taken for sound, which players want as WAV.
_SLOWEST_SOUND = 4000
# A stream's latest samples are kept in this many temporary files of this many samples.
_SPOOLS, _SPOOL = 8, 2**23


class _Spool:
    """The latest samples of a stream, on disk, since a burst is found long after it has gone by."""

    def __init__(self, dtype: np.dtype[np.generic]) -> None:
        self.dtype, self.start, self.stop = dtype, 0, 0
        self._files: deque[IO[bytes]] = deque()

    def add(self, samples: Values) -> None:
        while samples.size:
            if not self.stop % _SPOOL:
                self._files.append(tempfile.TemporaryFile())  # noqa: SIM115
                if len(self._files) > _SPOOLS:
                    self._files.popleft().close()
                    self.start += _SPOOL
            part, samples = np.split(samples, [_SPOOL - self.stop % _SPOOL])
            self._files[-1].seek(0, os.SEEK_END)
            self._files[-1].write(part.astype(self.dtype, copy=False).tobytes())
            self.stop += part.size

    def chunks(self, start: int, stop: int) -> Iterator[Values]:
        while start < stop:
            number, at = divmod(start - self.start, _SPOOL)
            count = min(stop - start, _SPOOL - at, CHUNK)
            self._files[number].seek(at * self.dtype.itemsize)
            yield np.frombuffer(self._files[number].read(count * self.dtype.itemsize), self.dtype)
            start += count

    def close(self) -> None:
        while self._files:
            self._files.pop().close()


class BurstCutter:
    """Saves each burst, with a margin, as a recording that `read_recording` opens. Use it in a `with` block.

    A file is named after the recording and the samples that it holds, as ``capture_001200-004800``. Sound
    is saved as floating-point WAV, and all else as a SigMF pair with the burst as its annotation. The
    samples keep their values and their whole band. `Bursts.cut` does all this in one call.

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
    ) -> None:
        self._folder, self._recording = os.fspath(folder), check_recording(recording)
        self._margin = None if margin is None else _MARGIN.count(margin)
        self._name = os.path.basename(name or os.path.splitext(recording.name)[0] or "burst")
        self._inputs, self._dtype = [*recording.files, *inputs], recording[:0].dtype
        self._spool = None if len(recording) else _Spool(self._dtype)
        # Bursts at one time in different bands may give the same cut, which then has a box for each.
        self._last: tuple[int, dict[int, list[Burst]]] = -1, {}

    def __enter__(self) -> Self:
        os.makedirs(self._folder, exist_ok=True)
        return self

    def __exit__(self, *_: object) -> None:
        if self._spool:
            self._spool.close()

    def feed(self, samples: ArrayLike) -> None:
        """Take a stream's next samples. The latest 58 million or more are kept, in temporary files.

        Parameters
        ----------
        samples : array_like
            The samples that are also fed to the `BurstFinder`. For a recording in a file, they are ignored.
        """
        if self._spool:
            self._spool.add(as_recording(samples, "samples")[:])

    def write(self, bursts: Iterable["Burst"]) -> list[str]:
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
            If a file would replace an input, or a burst lies outside the recording.

        Warns
        -----
        ReadWarning
            If the start of a burst in a stream is no longer kept.
        """
        return [self._cut(burst) for burst in bursts]

    def _span(self, burst: "Burst") -> tuple[int, int]:
        first, last = (self._spool.start, self._spool.stop) if self._spool else (0, len(self._recording))
        if not first < burst.stop <= last:
            raise InputError(f"{burst!r} lies outside the samples at hand, {first:,} to {last:,}.")
        if burst.start < first:
            text = (
                f"The cut of {burst!r} starts at sample {first:,}: a stream's earlier samples are not kept."
            )
            warnings.warn(Message("cut-starts-late", text), ReadWarning, stacklevel=4)
        usual = max((burst.stop - burst.start) // 4, _LEAST_MARGIN)
        margin = usual if self._margin is None else self._margin
        return max(burst.start - margin, first), min(burst.stop + margin, last)

    def _cut(self, burst: "Burst") -> str:
        start, stop = self._span(burst)
        stem = os.path.join(self._folder, f"{self._name}_{start:06d}-{stop:06d}")
        chunks, rate = (self._spool or self._recording).chunks(start, stop), self._recording.sample_rate or 0
        is_sound = self._dtype == np.float32 and _SLOWEST_SOUND <= rate < 2**30 and not rate % 1
        paths = [stem + ".wav"] if is_sound else [stem + META, stem + DATA]
        for path in paths:
            check_not_input(path, self._inputs)
        with ExitStack() as stack:
            # The last is put in place first, so metadata never stands without its samples.
            files = [stack.enter_context(replacing(path)) for path in paths]
            if is_sound:
                _write_wav(files[0], chunks, int(rate))
            else:
                files[0].write(self._metadata(burst, start, stop, paths[0]).encode())
                for chunk in chunks:
                    files[1].write(chunk.astype(chunk.dtype.newbyteorder("<"), copy=False).tobytes())
        return paths[0]

    def _metadata(self, burst: "Burst", start: int, stop: int, path: str) -> str:
        if self._last[0] != start:
            self._last = start, {}
        (bursts := self._last[1].setdefault(stop, [])).append(burst)
        x = self._recording
        centre = x.part(start, stop).centre if len(x) else x.centre
        fields = {
            "core:version": "1.2.0",
            "core:datatype": f"cf{4 * self._dtype.itemsize}_le"
            if x.iq
            else f"rf{8 * self._dtype.itemsize}_le",
            "core:description": f"Samples {start} to {stop - 1} of {x.name or 'a stream'}.",
        }
        capture = {"core:sample_start": 0, "core:global_index": start}
        annotations = [annotation_of(box_of(each), "burst", centre or 0, -start) for each in bursts]
        document = {
            "global": fields | ({"core:sample_rate": x.sample_rate} if x.sample_rate else {}),
            "captures": [capture | ({} if centre is None else {"core:frequency": centre})],
            "annotations": in_order([*annotations, *users_annotations(path, "burst")]),
        }
        return json.dumps(document, indent=2) + "\n"


def _write_wav(file: IO[bytes], chunks: Iterable[Values], rate: int) -> None:
    import soundfile

    with soundfile.SoundFile(file, "w", rate, 1, "FLOAT", format="WAV") as sound:
        for chunk in chunks:
            sound.write(chunk)
