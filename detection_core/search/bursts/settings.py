"""The search's settings, in the user's terms, and what follows from them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._support.checks import Range, real_tuple
from ..._support.messages import InputError
from ...files.formats.storage import Values
from ..hourly import ASSUMED_RATE, per_hour
from .brief import is_brief_traffic
from .cells import FRAMES_PER_CELL, TILE, Grid
from .grouping import Medium
from .pieces import CLICK, Piece

FEWEST_SAMPLES = 2000
# A recording of this many samples gets the longest transform, so no more are needed to choose one.
OPENING = 2**16
_LONGEST_TRANSFORM, _SHORTEST_TRANSFORM, _BRIEF_TRANSFORM = 128, 16, 8
# An endless burst is cut after this many horizons, to keep the memory flat.
LONGEST_BURST = 8

_SHORTEST = Range("shortest", 0, 1e15)
_LONGEST_GAP = Range("longest_gap", 0, 1e15)


@dataclass(frozen=True)
class Request:
    """What the user asked for, checked. Times are in samples, and frequencies in cycles a sample."""

    sample_rate: float | None
    false_per_hour: float
    band: tuple[float, float] | None
    shortest: float | None
    longest_gap: float | None

    @classmethod
    def checked(
        cls,
        sample_rate: float | None,
        false_per_hour: float | None,
        band: tuple[float, float] | None,
        shortest: float | None,
        longest_gap: float | None,
    ) -> "Request":
        rate = sample_rate or 1
        if band is not None:
            low, high = real_tuple("band", band, 2, 2)
            if low >= high:
                raise InputError(
                    f"band must run from a low frequency to a higher one; got {low:g} to {high:g}."
                )
            band = low / rate, high / rate
        return cls(
            sample_rate,
            per_hour(false_per_hour, sample_rate),
            band,
            None if shortest is None else _SHORTEST.check(shortest) * rate,
            None if longest_gap is None else _LONGEST_GAP.check(longest_gap) * rate,
        )

    def check_shortest(self, limit: int, reason: str) -> None:
        """Refuse a length that would leave out every burst, as one given in the wrong unit does."""
        if self.shortest and self.shortest > limit:
            rate, unit = (self.sample_rate, "s") if self.sample_rate else (1, "samples")
            given = self.shortest / rate
            hint = f" For {given:g} samples, give {given / rate:.3g} s." if self.sample_rate else ""
            raise InputError(f"shortest is {given:g} {unit}, but {reason} {limit / rate:g} {unit}.{hint}")

    def suited_to(self, opening: Values) -> tuple["Request", Grid]:
        """The request as it stands for a recording that opens with these samples, and its spectrogram."""
        iq = np.iscomplexobj(opening)
        if self.shortest is None and self.band is None and iq and is_brief_traffic(opening):
            # Such bursts follow each other as closely as the pulses of a message, so none are joined.
            return replace(self, longest_gap=self.longest_gap or 0), self._grid(_BRIEF_TRANSFORM, iq)
        # The floor needs a few hundred cells.
        size = min(_LONGEST_TRANSFORM, opening.size / 512)
        if self.sample_rate and 1 < self.sample_rate < 1000:
            size = min(size, 32)  # Ground motion and the like have events of a few dozen samples.
        if self.shortest:
            size = min(size, self.shortest / 2)
        return self, self._grid(2 ** int(math.log2(max(size, _SHORTEST_TRANSFORM))), iq)

    def _grid(self, size: int, iq: bool) -> Grid:
        # For real samples, the bins at zero and at half the sample rate hold offsets and half the freedom.
        first, last = (-size // 2, size // 2 - 1) if iq else (1, size // 2 - 1)
        if self.band:
            low, high = self.band
            if high <= (-0.5 if iq else 0) or low >= 0.5:
                rate, unit = (self.sample_rate, "Hz") if self.sample_rate else (1, "cycles/sample")
                raise InputError(
                    f"band must overlap the recording's, which is {-rate / 2 if iq else 0:g} to {rate / 2:g} "
                    f"{unit}{' from the centre' if iq else ''}; got {low * rate:g} to {high * rate:g}."
                )
            first, last = (min(max(round(min(max(edge, -1), 1) * size), first), last) for edge in self.band)
        return Grid(size, iq, first, last - first + 1)

    def horizon(self, grid: Grid) -> int:
        """The cells for which a signal must last to count as steady: 4 s, within the bounds of memory."""
        cells = 4 * (self.sample_rate or math.inf) / grid.cell
        return int(min(max(cells, 4096), 16384)) // TILE * TILE

    def false_per_cell(self, grid: Grid) -> float:
        return self.false_per_hour * grid.cell / (3600 * (self.sample_rate or ASSUMED_RATE))

    def medium(self, grid: Grid) -> Medium:
        """Real samples are taken for what is usually recorded at their rate."""
        rate, pause = 0 if grid.iq else self.sample_rate or 0, 6 * FRAMES_PER_CELL
        if 1 < rate < 1e3:
            return Medium("ground", 64, 128)
        if 4e3 <= rate <= 96e3:
            return Medium("sound", 0.15 * rate / grid.hop, 0.5 * rate / grid.hop)
        if 96e3 < rate < 1e6:
            return Medium("ultrasound", pause, 0.03 * rate / grid.hop)
        return Medium("radio", pause, pause)

    def is_too_short(self, piece: Piece, grid: Grid) -> bool:
        """By default, that includes a click. In sound, a click's echo spreads it over a frame or so more."""
        click = self.shortest is None and piece.spread < (3.5 if self.medium(grid).name == "sound" else CLICK)
        return click or piece.length < self.fewest_frames(grid)

    def fewest_frames(self, grid: Grid) -> float:
        """The length of the shortest burst. A click fills up to three frames."""
        return FRAMES_PER_CELL if self.shortest is None else self.shortest / grid.hop
