"""A scan's check on itself: does it find the signal that it was fitted to, and what does it pass over?"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv

from .._support.checks import Floats
from .._support.messages import Message, counted
from ..estimation.faults import covering, runs_of
from ..files.recording import Stretch
from ..finite.statistic import Realisation
from .events import Event, Events, Levels, concatenated, events_in

# A block is far above the noise at ten times its power, or more if noise would reach that by this chance.
_LOUD, _CHANCE = 10.0, 1e-9
_MOST_KEPT, _MOST_NAMED = 1000, 5


@dataclass(frozen=True, eq=False)
class ScanCheck:
    """What a scan may have missed, from `Scan.check` or `Scanner.check`.

    Attributes
    ----------
    found_share : float or None
        How much of the marked burst the detector found: the share of its power beyond the noise that lies
        in blocks with a signal, from 0 to 1. None if no burst was given, or none of it was scored.
    passed_over_blocks : int
        How many blocks are 10 dB or more above the noise and were given no signal. A block next to an
        event is not counted, since it holds that event's edge.
    passed_over : Events
        Where those blocks are: the first 1,000 runs of them.
    warnings : tuple of str
        A sentence if under half of the burst was found, and one if blocks were passed over. Each has a
        `code`.
    """

    found_share: float | None
    passed_over_blocks: int
    passed_over: Events
    warnings: tuple[Message, ...]


def _place(event: Event) -> str:
    when = "" if event.time is None else f"at {event.time:.6g} s, "
    return f"{event.start}:{event.stop} ({when}{event.level_db:.0f} dB)"


class Checker:
    """Takes the blocks of a scan in order, in bounded memory."""

    def __init__(self, realisation: Realisation, rate: float | None, burst: Stretch | None) -> None:
        self._realisation, self._rate, self._burst, n = realisation, rate, burst, realisation.n
        terms = n if realisation.iq else n / 2
        self._loud = max(_LOUD, float(gammainccinv(terms, _CHANCE)) / terms)
        # An event's edge reaches this many blocks, through the filter.
        self._edge = 1 + (realisation.taps.size - 1) // n
        # The last blocks wait for those after them. They follow as many that are already judged.
        self._tail = np.full(self._edge, np.nan), np.full(self._edge, np.nan, np.float32)
        self._done, self._blocks, self._quietest, self._limit = 0, 0, math.inf, self._loud
        self._found = self._power = 0.0
        self._runs = events_in(np.empty(0, bool), np.empty(0), np.empty(0, np.float32), n, rate)

    def add(self, statistic: Floats, level: Levels, rounding: float) -> None:
        """The next blocks. Noise under one quantisation step counts as no quieter than its `rounding`."""
        self._weigh_burst(statistic, level)
        self._done += statistic.size
        self._limit = self._loud * max(rounding, 1)
        self._quietest = min(self._quietest, float(np.fmin.reduce(level, initial=np.inf)))
        statistic, level = np.concatenate([self._tail[0], statistic]), np.concatenate([self._tail[1], level])
        self._blocks, self._runs = self._judged(statistic, level, statistic.size - self._edge)
        self._tail = statistic[-2 * self._edge :], level[-2 * self._edge :]

    def _weigh_burst(self, statistic: Floats, level: Levels) -> None:
        if self._burst is not None:
            n, (start, stop) = self._realisation.n, self._burst
            inside = slice(max(start // n - self._done, 0), max(-(-stop // n) - self._done, 0))
            excess = np.fmax(level[inside].astype(float) - 1, 1e-9)
            self._found += float(excess[statistic[inside] >= self._realisation.threshold].sum())
            self._power += float(excess[~np.isnan(statistic[inside])].sum())

    def _judged(self, statistic: Floats, level: Levels, stop: int) -> tuple[int, Events]:
        """The count and the runs so far, with those among these latest blocks, up to `stop`."""
        threshold, n = self._realisation.threshold, self._realisation.n
        missed = (level >= self._limit) & (statistic < threshold)
        missed[: self._edge] = missed[max(stop, 0) :] = False
        if not missed.any():
            return self._blocks, self._runs
        starts, stops = runs_of(statistic >= threshold)
        missed &= ~covering(starts - self._edge, stops + self._edge, missed.size)
        new = events_in(missed, statistic, level, n, self._rate, self._done - statistic.size)
        # A chance alarm or two inside a loud burst does not make two places of it.
        runs = concatenated(self._runs, new).joined((2 * self._edge + 2) * n)
        return self._blocks + int(missed.sum()), runs[: _MOST_KEPT + 1]

    def result(self) -> ScanCheck:
        blocks, runs = self._judged(*self._tail, self._tail[0].size)
        if self._quietest >= self._limit:  # The detector does not know this recording's level.
            blocks, runs = 0, runs[:0]
        share = self._found / self._power if self._power else None
        warnings = []
        if self._burst is not None and (share or 0) < 0.5:
            warnings.append(self._burst_missed(self._burst, share))
        if blocks:
            warnings.append(self._passed_over(blocks, runs))
        return ScanCheck(share, blocks, runs[:_MOST_KEPT], tuple(warnings))

    def _burst_missed(self, burst: Stretch, share: float | None) -> Message:
        text = f"The detector does not find the stretch that it was fitted to, samples {burst[0]}:{burst[1]}"
        if share is None:
            text += ": no block in it was scored."
        else:
            text += f": it flags {100 * share:.0f} % of the signal's power there. Try longer blocks"
            if self._realisation.threshold:
                text += ", or a higher false-alarm rate."
            else:
                text += ", or the simple detector, which also finds a signal of the noise's own colour."
        return Message("misses-fitted-stretch", text)

    def _passed_over(self, blocks: int, runs: Events) -> Message:
        loudest = np.sort(np.argsort(-runs.level_db, kind="stable")[:_MOST_NAMED])
        where = "samples " + ", ".join(_place(runs[at]) for at in loudest.tolist())
        if len(runs) > _MOST_NAMED:
            many = f"over {_MOST_KEPT:,}" if len(runs) > _MOST_KEPT else f"{len(runs):,}"
            where = f"{many} places, such as {where}"
        return Message(
            "loud-blocks-passed-over",
            f"The detector passed over {counted(blocks, 'block')} at least "
            f"{10 * math.log10(self._limit):.0f} dB above the noise, in {where}. It looks for one spectrum, "
            "and these have another. The simple detector finds any rise in power.",
        )
