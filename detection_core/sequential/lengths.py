"""How long the sum runs before it stops, by a seeded simulation whose cost does not grow with that length."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.linalg import toeplitz

from .._support.checks import Floats, Integers, Range, read_only
from .._support.printing import brief
from ..signals import Signal
from ..signals.base import mesh_for
from ..signals.paths import path_sampler, white
from .increment import Increment, between
from .running import Limits, RunningFilter, power

_SHARE = Range("share", 0, 1)
_SAMPLES, _STEPS, _PATHS, _POINTS = 2**21, 256, 1500, 500
_ERROR, _MOST_BATCHES = 0.02, 20
# Siegmund's correction: a Gaussian random walk overshoots a limit by this many deviations of its step.
_OVERSHOOT = 0.5826


@dataclass(frozen=True, eq=False, repr=False)
class RunLengths:
    """The distribution of the number of samples until a sum stops, from a simulation.

    Attributes
    ----------
    mean : float
        The mean number of samples, with a standard error of about 2 %.
    samples : ndarray
        Numbers of samples, in rising order.
    running : ndarray
        The share of runs that go on after each of those.
    """

    mean: float
    samples: Floats
    running: Floats

    def quantile(self, share: float) -> float:
        """The number of samples within which a share of the runs stop.

        Parameters
        ----------
        share : float
            From 0 to 1. A few thousand runs are simulated, so shares above 0.99 are rough.

        Returns
        -------
        float
            The number of samples.
        """
        return float(self.samples[np.argmax(self.running <= 1 - _SHARE.check(share))])

    def __repr__(self) -> str:
        return f"RunLengths(mean={self.mean:.3g}, samples={brief(self.samples)})"


class SumPath(NamedTuple):
    """One simulated run of the sum, with few enough points to draw.

    Attributes
    ----------
    samples : ndarray
        The number of samples at each point. A change detector counts them from the signal's onset.
    sums : ndarray
        The sum at each point, in nats.
    signal_present : bool or None
        The decision, or None if the run was still going when the simulation ended.
    """

    samples: Floats
    sums: Floats
    signal_present: bool | None


@dataclass(frozen=True, eq=False)
class Case:
    """The increments in one noise, given by its spectrum, with one signal or none."""

    increment: Increment
    noise: Floats
    member: Signal | None = None

    @cached_property
    def drift(self) -> float:
        lift = self.increment.lift(self.increment.cases.lags(self.member)) if self.member else 0
        return self.increment.drift(self.noise) + lift

    @cached_property
    def variances(self) -> tuple[float, float, float]:
        """What a sample adds to the sum's variance: by noise alone, noise times signal, and signal alone."""
        increment, cases = self.increment, self.increment.cases
        alone = cases.half * float(np.mean((increment.g * self.noise) ** 2))
        if self.member is None:
            return alone, 0, 0
        signal, strength = point = cases.seen(self.member)
        mesh = mesh_for([point], 2 * cases.m, signal.iq)
        g, noise = increment.symbol(mesh.omega), between(mesh.omega, self.noise)
        spectrum = strength * signal._at(mesh.omega)
        weights = cases.half * g**2 * spectrum * mesh.weights
        return alone, 2 * float(weights @ noise), float(weights @ spectrum)

    def usual_length(self, limits: Limits) -> float:
        """Roughly the mean length: the shorter of the times to drift, and to wander, to a limit."""
        variance, up = sum(self.variances[:2]), max(limits.upper, 0)
        down = up if limits.lower is None else -limits.lower
        drifting = (up if self.drift > 0 else down) / abs(self.drift)
        return min(drifting, up * down / variance + (up + down) / math.sqrt(variance)) + 2

    def _sampled(self, rng: np.random.Generator, count: int, n: int, amid_noise: bool) -> Floats:
        """Increments from samples. The m before the first are noise, or else zeros, as when a test starts."""
        increment, cases = self.increment, self.increment.cases
        m, iq = cases.m, cases.signals.iq
        u = white(rng, (count, m + n), iq)
        if cases.is_flat:
            u *= math.sqrt(self.noise[0])
        else:
            size = fft.next_fast_len(m + n + 64, real=True)
            omega = 2 * np.pi * (fft.fftfreq(size) if iq else fft.rfftfreq(size))
            forward, back = (fft.fft, fft.ifft) if iq else (fft.rfft, fft.irfft)
            spectra = forward(np.hstack([u, white(rng, (count, size - m - n), iq)]))
            u = back(spectra * np.sqrt(between(omega, self.noise)), size)[:, : m + n]
        u[:, :m] *= amid_noise
        if self.member:
            signal, strength = cases.seen(self.member)
            np.add(u[:, m:], math.sqrt(strength) * path_sampler(signal, n)[0](rng, count), out=u[:, m:])
        errors = RunningFilter(increment.predictor, iq)(u.ravel()).reshape(u.shape)
        return cases.half * (power(u) - power(errors))[:, m:] - increment.offset

    def _strided(self, rng: np.random.Generator, count: int, stride: int) -> Floats:
        """Sums of `stride` increments: Gaussian, about a mean that follows the signal's slow fading."""
        alone, crossed, faded = self.variances
        mean, variance = np.full((count, _STEPS), self.drift), np.array(alone)
        if self.member:
            increment, cases = self.increment, self.increment.cases
            signal, strength = cases.seen(self.member)
            b, near = increment.coefficients, np.arange(-cases.m, cases.m + 1)
            # The signal as the sum weighs it, with the spectrum g·f, at the start of each stride.
            lags = (
                signal.autocorrelation(stride * np.arange(_STEPS)[:, None] - near) @ np.r_[b[:0:-1].conj(), b]
            )
            values, vectors = np.linalg.eigh(toeplitz(cases.half * strength * lags))
            values = np.maximum(values, 1e-300)
            energy = power(white(rng, (count, _STEPS), signal.iq) @ (vectors * np.sqrt(values)).T)
            # Sampling adds fluctuations that a stride would average out, so they are cut to their true size.
            share = math.sqrt(faded / max(faded, stride * np.mean(values**2) / cases.half))
            swing = share * (energy - power(vectors) @ values)
            mean, variance = mean + swing, alone + crossed * np.maximum(1 + swing / values.mean(), 0)
        return stride * mean + np.sqrt(stride * variance) * rng.standard_normal(mean.shape)

    def steps(
        self, rng: np.random.Generator, count: int, horizon: int, longest: int, amid_noise: bool
    ) -> tuple[Floats, int]:
        """Rows of increments up to the horizon, and the samples in each: one, unless it is past `longest`."""
        if horizon <= longest:
            return self._sampled(rng, count, horizon, amid_noise), 1
        stride = math.ceil(horizon / _STEPS)
        return self._strided(rng, count, stride), stride

    def _stops(self, rng: np.random.Generator, limits: Limits, horizon: int) -> Floats:
        """When each of many runs stops, or infinity if that is past the horizon."""
        longest = 1400 + 40 * self.increment.cases.m
        count = min(_SAMPLES // horizon, 4000) if horizon <= longest else _PATHS
        found = []
        rows = max(2**16 // horizon, 8) if horizon <= longest else count  # Small arrays stay in the cache.
        for _ in range(math.ceil(count / rows)):
            steps, stride = self.steps(rng, rows, horizon, longest, limits.lower is None)
            # Long strides step over limits that single samples would have touched.
            inside = _OVERSHOOT * math.sqrt(sum(self.variances[:2])) * (math.sqrt(stride) - 1)
            stopped = limits.narrowed(inside).follow(steps)[1]
            found.append(np.where(stopped.any(axis=1), stride * (stopped.argmax(axis=1) + 1.0), np.inf))
        return np.concatenate(found)

    def _weighted_stops(self, limits: Limits) -> tuple[Floats, Floats]:
        """Lengths and their probabilities. Runs that outlast a horizon go on to one four times as far."""
        rng = np.random.default_rng(1)
        first = 2 * math.ceil(self.usual_length(limits)) + self.increment.cases.m

        def drawn(stage: int) -> Floats:
            stops = self._stops(rng, limits, horizon := first * 4**stage)
            return np.where(stops > horizon, np.inf, stops)[stops > (horizon / 4 if stage else 0)]

        stages = [drawn(0)]
        for batch in range(_MOST_BATCHES + 1):
            shares = np.cumprod([1, *(np.isinf(each).mean() for each in stages)])
            mean = last = 1.25 * first * 4 ** (len(stages) - 1)
            variances = np.zeros(len(stages))
            for at, stops in reversed(list(enumerate(stages))):
                values = np.where(np.isinf(stops), mean, stops)
                # A few runs may agree by chance, so their spread is taken to be at least a little.
                mean, spread = values.mean(), values.var() + values.mean() ** 2 / stops.size
                variances[at] = shares[at] ** 2 * spread / stops.size
            if batch == _MOST_BATCHES:
                break
            if shares[-1] >= 0.003:
                stages += [stops] if (stops := drawn(len(stages))).size else []
            elif variances.sum() < (_ERROR * mean) ** 2:
                break
            else:
                at = int(variances.argmax())  # More runs go where they narrow the mean most.
                stages[at] = np.r_[stages[at], drawn(at)]
        lengths, counts = np.concatenate(stages), [each.size for each in stages]
        weights, ended = np.repeat(shares[:-1] / counts, counts), np.isfinite(lengths)
        return np.r_[lengths[ended], last], np.r_[weights[ended], shares[-1]]

    def lengths(self, limits: Limits, start: int = 0) -> RunLengths:
        """The distribution of the lengths, after `start` samples that only start a filter."""
        lengths, weights = self._weighted_stops(limits)
        mean = float(np.average(lengths, weights=weights))
        distinct, places = np.unique(lengths[weights > 0], return_inverse=True)
        running = np.r_[np.bincount(places, weights[weights > 0])[:0:-1].cumsum()[::-1], 0]
        kept = _thinned(distinct.size)
        return RunLengths(start + mean, read_only(start + distinct[kept]), read_only(running[kept]))


def _thinned(size: int) -> Integers:
    return np.unique(np.linspace(0, size - 1, _POINTS).round().astype(np.int64))


def slowest_case(increment: Increment, limits: Limits, signal_present: bool) -> Sequence[Case]:
    """The few cases among which the longest mean run lies."""
    if not signal_present:
        return [Case(increment, each) for each in increment.loud]
    noise = min(increment.quiet, key=increment.drift)

    def haste(member: Signal) -> float:
        # Slow fading lengthens the mean run by about its variance over twice the drift, in nats.
        case = Case(increment, noise, member)
        return case.drift / (
            max(limits.upper, 1) + min(case.variances[2] / (2 * case.drift), limits.upper + 1)
        )

    members = {
        each.signal: None for each in (*increment.weakest[:1], *increment.cases.lowest(haste, 0.01)[:1])
    }
    level = increment.drift(noise) + 0.1 * increment.information
    return [
        Case(increment, u, each) for each in members for u in increment.quiet if increment.drift(u) < level
    ]


def paths(
    stages: Sequence[tuple[Case, int]], limits: Limits, count: int, rng: np.random.Generator
) -> tuple[SumPath, ...]:
    """Runs through cases that last so many samples each. Samples count from the start of the last."""
    drawn = [case.steps(rng, count, horizon, 20_000, limits.lower is None) for case, horizon in stages]
    strides = [np.full(steps.shape[1], float(stride)) for steps, stride in drawn]
    samples = np.r_[0, np.concatenate(strides).cumsum()] - sum(each.sum() for each in strides[:-1])
    found = []
    for sums, stopped in zip(*limits.follow(np.hstack([steps for steps, _ in drawn])), strict=True):
        end = int(stopped.argmax()) if stopped.any() else stopped.size - 1
        kept, decision = _thinned(end + 2), bool(sums[end] >= limits.upper) if stopped[end] else None
        found.append(
            SumPath(read_only(samples[kept]), read_only(np.r_[0, limits.held(sums)][kept]), decision)
        )
    return tuple(found)
