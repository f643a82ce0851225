"""Adding up the increments of a user's samples, in chunks of any size and in constant memory."""

from collections.abc import Iterable, Iterator, Sized
from functools import cached_property
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.convolution import Filter, filter_for
from .._support.checks import Flags, Floats, Integers, Samples, number_array, unstacked
from .._support.messages import InputError

# Samples are taken this many at a time, which stay in the processor's cache.
_BLOCK = 3 * 2**15
# Fewer than this many are not worth filtering in tiles, or bounding in groups.
_SHORT, _GROUP = 2048, 32
# NumPy unrolls a real filter of up to this many taps, which is quicker than tiles.
_UNROLLED = 11
# The sum is followed up to twice the recent gap between alarms at a time, if that is over this many samples.
_DENSE = 200


class Verdict(NamedTuple):
    """What a sequential test decided, and when.

    Attributes
    ----------
    signal_present : bool or None
        The decision, or None if the samples ended first.
    samples : int
        How many samples the test has taken, with those that started the whitening filter.
    """

    signal_present: bool | None
    samples: int


class Limits(NamedTuple):
    """Where the sum stops. With no lower limit it is a CUSUM, which is held at 0 or above."""

    upper: float
    lower: float | None

    @property
    def emptying(self) -> float:
        """A fall that surely empties a CUSUM. Greater ones are cut to this, lest they swamp what follows."""
        return -2 * abs(self.upper) - 1

    def narrowed(self, by: float) -> "Limits":
        if self.lower is None:
            return Limits(self.upper - 2 * by, None)
        return Limits(self.upper - by, self.lower + by)

    def follow(self, steps: Floats, start: float = 0.0) -> tuple[Floats, Flags]:
        """Each row's sum just after each step, as if it never stopped, and where that is at a limit."""
        totals = np.empty((*steps.shape[:-1], steps.shape[-1] + 1))
        totals[..., 0] = -start
        sums = np.cumsum(steps, axis=-1, out=totals[..., 1:])
        if self.lower is not None:
            sums += start
            return sums, (sums >= self.upper) | (sums <= self.lower)
        sums -= np.fmin.accumulate(totals[..., :-1], axis=-1)
        return sums, sums >= self.upper

    def held(self, sums: Floats) -> Floats:
        return np.maximum(sums, 0) if self.lower is None else sums


class Arithmetic(NamedTuple):
    """z = |u|² − |predictor ∗ u|² − offset, for u = taps ∗ x and raw samples x."""

    taps: Samples
    predictor: Samples
    offset: float
    limits: Limits
    iq: bool


def power(values: Samples) -> Floats:
    return np.abs(values) ** 2 if values.dtype.kind == "c" else np.square(values)


class RunningFilter:
    """An FIR filter that starts from rest, and remembers its input from one call to the next."""

    def __init__(self, taps: Samples, iq: bool) -> None:
        self._past: Samples = np.zeros(taps.size - 1, complex if iq else float)
        self._taps, self._kind = taps, self._past.dtype

    @cached_property
    def _tiled(self) -> Filter:
        return filter_for(self._taps, self._kind)

    def __call__(self, x: Samples) -> Samples:
        if not self._past.size or not x.size:
            return x * self._taps[0]
        if x.size < _SHORT or (self._taps.size <= _UNROLLED and self._kind.kind == "f"):
            joined = np.concatenate([self._past, x])
            self._past = joined[x.size :].copy()
            return np.convolve(joined, self._taps, "valid")
        tile, start = self._tiled.tile, self._tiled.overlap
        stop, joined = start + x.size, np.empty(start + -(-x.size // tile) * tile, self._kind)
        joined[:start], joined[stop:] = 0, 0
        joined[start - self._past.size : start], joined[start:stop] = self._past, x
        self._past = joined[stop - self._past.size : stop].copy()
        return np.asarray(self._tiled(joined)[: x.size], self._kind)


@runtime_checkable
class _Sliced(Sized, Protocol):
    def __getitem__(self, where: slice, /) -> ArrayLike: ...


def _blocks(samples: ArrayLike | Iterable[ArrayLike]) -> Iterator[ArrayLike]:
    """Short pieces of an array, of a recording, or of each of several chunks."""
    chunked = isinstance(samples, list | tuple) and len(samples) and np.ndim(samples[0])
    if isinstance(samples, _Sliced) and not chunked and getattr(samples, "shape", None) != ():
        yield from (samples[start : start + _BLOCK] for start in range(0, len(samples), _BLOCK))
    elif isinstance(samples, Iterable) and not isinstance(samples, np.ndarray):
        for chunk in samples:
            yield from _blocks(chunk)
    else:
        yield np.atleast_1d(samples)


class _Sum:
    """What is kept from one chunk to the next."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self._arithmetic, self._total, self.samples = arithmetic, 0.0, 0
        self._whiten, self._predict = (RunningFilter(each, arithmetic.iq) for each in arithmetic[:2])

    def _increments(self, samples: ArrayLike | Iterable[ArrayLike]) -> Iterator[Floats]:
        taps, _, offset, _, iq = self._arithmetic
        for block in _blocks(samples):
            x = unstacked(number_array("The samples", block))
            if x.ndim != 1:
                raise InputError(f"The samples must be one record, or its chunks; got shape {x.shape}.")
            if np.iscomplexobj(x) != iq and x.size:
                raise InputError(f"This detector is for {'complex I/Q' if iq else 'real'} samples.")
            try:
                with np.errstate(over="raise"):
                    u = self._whiten(x)[max(taps.size - 1 - self.samples, 0) :]
                    z = power(u)
                    z -= power(self._predict(u))
            except FloatingPointError:
                raise InputError("The samples must be at most 1e100 times the noise's deviation.") from None
            self.samples += x.size
            z -= offset
            if z.size:
                yield z


class Run(_Sum):
    """One run of a sequential test, which takes its samples as they come.

    `SequentialTest.start` makes one.

    Attributes
    ----------
    samples : int
        How many samples it has taken.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Problem
    >>> run = Problem(GaussMarkov(0.9), 10).sequential_test(m=1).start()
    >>> run.feed([0.5]).signal_present, run.feed([6, 7])
    (None, Verdict(signal_present=True, samples=2))
    """

    _decision: bool | None = None

    def _sums(self, samples: ArrayLike | Iterable[ArrayLike]) -> Iterator[Floats]:
        limits = self._arithmetic.limits
        for z in self._increments(samples) if self._decision is None else ():
            sums, stopped = limits.follow(z, self._total)
            used = int(stopped.argmax()) + 1 if stopped.any() else z.size
            self._total, self.samples = float(sums[used - 1]), self.samples - (z.size - used)
            yield sums[:used]
            if stopped[used - 1]:
                self._decision = self._total >= limits.upper
                return

    def feed(self, samples: ArrayLike | Iterable[ArrayLike]) -> Verdict:
        """Take the next samples. Those after the decision are ignored.

        Parameters
        ----------
        samples : array_like, or iterable of array_like
            Any number of raw samples, or several such chunks.

        Returns
        -------
        Verdict
            The decision so far.
        """
        for _ in self._sums(samples):
            pass
        return Verdict(self._decision, self.samples)


class Watch(_Sum):
    """A change detector at work, which takes its samples as they come.

    `ChangeDetector.start` makes one.

    Attributes
    ----------
    samples : int
        How many samples it has taken.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Problem
    >>> watch = Problem(GaussMarkov(0.9), 10).change_detector(m=1).start()
    >>> watch.feed(np.zeros(100)), watch.feed([0, 7])
    (array([], dtype=int64), array([101]))
    """

    def _follow(self, z: Floats) -> tuple[Floats, list[int]]:
        """The sum after each of these increments, and the places of those that alarm."""
        limits, alarms, at, width = self._arithmetic.limits, [-1], 0, z.size
        sums, total, threshold = np.maximum(z, limits.emptying), self._total, limits.upper
        while at < z.size:
            if width > _DENSE:
                ahead, over = limits.follow(sums[at : at + width], total)
                taken = int(over.argmax()) + 1 if over.any() else over.size
                sums[at : at + taken], at = ahead[:taken], at + taken
                total = 0.0 if over[taken - 1] else max(float(sums[at - 1]), 0.0)
                alarms += [at - 1] if over[taken - 1] else []
            else:  # Alarms come so close together that a plain loop is quicker.
                steps = sums[at : at + _SHORT].tolist()
                for k, step in enumerate(steps):
                    steps[k] = total = total + step
                    if not 0 < total < threshold:
                        if total >= threshold:
                            alarms.append(at + k)
                        total = 0.0
                sums[at : at + _SHORT], at = steps, at + len(steps)
            recent = alarms[-8:]
            width = 2 * (at - recent[0]) // max(len(recent) - 1, 1)
        self._total = total
        return sums, alarms[1:]

    def _sums(self, samples: ArrayLike | Iterable[ArrayLike]) -> Iterator[Floats]:
        return (self._follow(z)[0] for z in self._increments(samples))

    def _alarms(self, z: Floats) -> Integers:
        """The places that alarm. Only the stretches in which the sum might are followed sample by sample."""
        if z.size < _SHORT:
            return np.array(self._follow(z)[1], np.int64)
        if (whole := z.size - z.size % _GROUP) < z.size:
            return np.concatenate([self._alarms(z[:whole]), whole + self._alarms(z[whole:])])
        limits, groups, ones = self._arithmetic.limits, z.reshape(-1, _GROUP), np.ones(_GROUP)
        rise = np.minimum(np.maximum(groups, 0) @ ones, -limits.emptying)
        net = np.clip(groups @ ones, 2 * limits.emptying, rise)
        # A bound on the sum at each group's start: the last bound plus the net step, or else the last rise.
        totals = np.r_[0, net.cumsum()]
        bounds = (totals + np.maximum.accumulate(np.r_[self._total, rise] - totals))[:-1]
        risky = bounds + rise >= limits.upper - 1e-6
        risky[-1] = True
        # In a group that surely empties the sum, all that came before is forgotten.
        stretch = np.cumsum((bounds + net < -1e-6) & ~risky)
        kept = np.bincount(stretch, risky)[stretch] > 0
        cuts = np.flatnonzero(kept[1:] & ~kept[:-1])
        groups[cuts], kept[cuts] = limits.emptying, True
        places = np.flatnonzero(kept)
        group, within = np.divmod(np.array(self._follow(groups[places].ravel())[1], np.int64), _GROUP)
        return places[group] * _GROUP + within

    def feed(self, samples: ArrayLike | Iterable[ArrayLike]) -> Integers:
        """Take the next samples.

        Parameters
        ----------
        samples : array_like, or iterable of array_like
            Any number of raw samples, or several such chunks.

        Returns
        -------
        ndarray of int
            The samples among these at which it alarms, counted from 0 at the first sample that it ever took.
        """
        found = (self._alarms(z) + (self.samples - z.size) for z in self._increments(samples))
        return np.concatenate([np.zeros(0, np.int64), *filter(len, found)])
