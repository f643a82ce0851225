"""SNR walls: where the cases with a signal cannot be told from noise alone, however long the record is."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import brentq, nnls

from .._support.checks import Floats, Inexact
from ..noise import TOLERANCES, Noise, whiten_points, whiten_signal
from ..noise.strays import Strays
from ..signals import Signal
from ..signals.sets import KnownSignal, first_members
from .extremes import least_gain, lowest
from .rules import Rule

# Outside this range of SNRs in dB behind the filter, a detector's shape no longer changes.
_FAINTEST, _STRONGEST = -80.0, 100.0
_FARTHEST, _NEAR_ENOUGH = 1000.0, 1e-6
# Cases whose autocorrelations are closer than this to the noise's, in proportion, cannot be told from it.
_CLASH = 1e-7
_MOST_CUTS = 400


def rule_wall(rule: Rule, signals: KnownSignal, noise: Noise, assumed: Noise) -> float:
    """The linear SNR below which no threshold serves this rule. It is infinite if none ever does."""
    guarded = noise._with_doubts_of(assumed)._strays(rule.parts)
    # A false-alarm rate moves a ratio detector's b₀ until noise alone gives 0.
    rule = rule.levelled(guarded) if rule.scale_free else rule
    # From the noise that the threshold guards against to the true one that is worst for the signal.
    high = 0 if rule.scale_free else rule.noise_means(guarded)[1] * (assumed.variance / noise.variance)
    low, added = rule.noise_means(noise._strays(rule.parts))[0], least_gain(rule, signals, noise._colour)
    gap = max(high * assumed._spread, high / assumed._spread) - min(low * noise._spread, low / noise._spread)
    return max(gap, 0) / added if added > 0 else math.inf


def _first_gain_db(signals: KnownSignal, noise: Noise) -> float:
    """What the filter adds to the first member's SNR."""
    return 10 * math.log10(whiten_points([(first_members(signals)[0], 1.0)], noise)[0][1])


def recipe_wall(
    rules_at: Callable[[float], list[Rule]], signals: KnownSignal, noise: Noise, assumed: Noise
) -> float | None:
    """The SNR in dB that is the wall of the best rule built for it."""
    gain = _first_gain_db(signals, noise)

    @cache
    def wall(snr_db: float) -> float:
        """The wall of the rule built for this SNR, both for the first member behind the filter."""
        rules = rules_at(10 ** ((min(max(snr_db, _FAINTEST), _STRONGEST) - gain) / 10))
        found = min(rule_wall(rule, signals, noise, assumed) for rule in rules)
        return min(10 * math.log10(found) + gain, _FARTHEST) if found else -_FARTHEST

    # The wall rises more slowly than the SNR that the detector is built for, so the two cross once.
    loudest = assumed.variance / noise.variance * assumed._spread * assumed._strays(1).top
    high = 10 * math.log10(abs(loudest - 1 / (noise._spread * noise._strays(1).top)) or 1)
    while -_FARTHEST < wall(high) < _FARTHEST and wall(high) > high + 1e-12:
        high += 3
    if abs(wall(high)) == _FARTHEST:
        return None if wall(high) < 0 else math.inf
    low = high
    while wall(low) < low:
        if wall(low) == -_FARTHEST and low < _FAINTEST:
            return None
        high, low = low, max(wall(low) - 0.3 * (low - wall(low)), low - 10) - 0.01

    def excess(snr_db: float) -> float:
        """It is 0 once it is near enough, which spares the designs that would only confirm that."""
        return 0.0 if abs(wall(snr_db) - snr_db) < _NEAR_ENOUGH else wall(snr_db) - snr_db

    return float(high if low == high else wall(brentq(excess, low, high, xtol=1e-9))) - gain


def nearest_to_last_axis(matrix: Floats) -> Floats:
    """The nonnegative weights of the columns whose sum is nearest to (0, …, 0, 1)."""
    target = np.zeros(len(matrix))
    target[-1] = 1
    return nnls(matrix, target, maxiter=100 + 30 * matrix.shape[1])[0]


def nearest_in_hull(points: Floats) -> tuple[Floats, Floats]:
    """The point of the rows' convex hull that is nearest to 0, and its weights."""
    weights = nearest_to_last_axis(np.vstack([points.T, np.ones(len(points))]))
    weights /= weights.sum()
    return weights @ points, weights


def _projected(lags: Inexact, size: int) -> Floats:
    """⟨f·∂g/∂u⟩ for each of `size` unknowns u of g, from the autocorrelation of f at lags 0 to m."""
    return np.concatenate([lags.real[:1], 2 * lags.real[1:], 2 * lags.imag[1:]])[:size]


def _noise_rows(unknowns: Floats, m: int, levels: Floats, strays: Strays) -> Floats:
    """At each level, the `_projected` spectrum that is worst for this g, less the worst for noise alone."""
    b = unknowns[: m + 1].astype(complex)
    b[1 : unknowns.size - m] += 1j * unknowns[m + 1 :]
    low, high = (_projected(each, unknowns.size) for each in strays.slopes(b))
    return np.outer(levels, low) - high


def separation(
    signal: Floats, levels: Floats, strays: Strays, m: int, cuts: list[tuple[int, Floats]]
) -> tuple[Floats | None, Floats]:
    """Unknowns of a g whose mean is higher in every case than for noise alone, or None if there is no such g.

    Each row of `signal` is ⟨S·f·∂g/∂u⟩ for one case, and `levels` has its noise's level, both over the
    loudest level. Also gives a weight for each case. If there is no g, that mix of the cases has an
    autocorrelation that noise alone can have.

    Each shape of the noise is one more case, and those that are worst for each trial g join in turn. They
    are kept in `cuts`, as a row and the noise's part of it, from which a like problem may start.
    """
    noise, power = np.outer(levels - 1, np.eye(1, signal.shape[1])), signal[:, 0]
    scale = np.full(signal.shape[1], power.min())
    scale[0] = max(np.abs(power + levels - 1).max(), scale[0])
    sizes = np.linalg.norm((signal + noise) / scale, axis=1)
    sizes = np.maximum(sizes, power / power.min() * scale[-1] / scale[0])
    units = np.outer(sizes, scale)
    owners = [*range(len(signal)), *(row for row, _ in cuts)]
    noises = np.vstack([noise, *(part for _, part in cuts)])
    for _ in range(_MOST_CUTS):
        nearest, weights = nearest_in_hull((signal[owners] + noises) / units[owners])
        mix, distance = np.bincount(owners, weights, len(signal)) / sizes, np.linalg.norm(nearest)
        if final := strays.flat or distance <= _CLASH:
            # Where the noise is loudest a negative b₀ only lowers the mean, so b₀ = 0 separates too.
            nearest[0] = max(nearest[0], 0)
        else:
            noise = _noise_rows(nearest / scale, m, levels, strays)
        leads = (signal + noise) / units @ nearest
        if (separates := distance > _CLASH and leads.min() > (0 if final else 0.1 * distance**2)) or final:
            break
        kept = np.flatnonzero((weights > 0) | (np.arange(weights.size) > weights.size - 4 * len(scale)))
        worst = [row for row in leads.argsort()[:4].tolist() if leads[row] < distance**2]
        owners, noises = [*(owners[at] for at in kept), *worst], np.vstack([noises[kept], noise[worst]])
    cuts[:] = () if strays.flat else zip(owners, noises, strict=True)
    return nearest / scale if separates else None, mix / mix.sum()


def clash_test(signals: KnownSignal, colour: Signal | None, m: int) -> Callable[[float, Noise], bool]:
    """Tells whether, at an SNR in a noise, a mix of the cases has noise alone's autocorrelation to lag m."""
    members = list(first_members(signals, m, colour))
    cuts = defaultdict[Noise, list[tuple[int, Floats]]](list)

    @cache
    def moments(member: Signal) -> Floats:
        shape, power = whiten_signal(member, colour)
        return power * _projected(shape._autocorrelation(np.arange(m + 1)), 2 * m + 1)

    def clashes(snr: float, noise: Noise) -> bool:
        snr, ends, strays = snr / noise._spread, np.array([1, noise._spread**-2]), noise._strays(1)
        for _ in range(100):
            rows = snr * np.array(list(map(moments, members))).repeat(2, axis=0)
            if (g := separation(rows, np.tile(ends, len(members)), strays, m, cuts[noise])[0]) is None:
                return True
            loss = (_noise_rows(g, m, ends, strays) @ g).min()
            found = lowest(signals, lambda member: snr * moments(member) @ g + loss, m, colour)  # noqa: B023
            if not (new := [each.signal for each in found if each.value <= 0 and each.signal not in members]):
                break
            members.extend(new)
        return False

    return clashes


def _last_true(holds: Callable[[float], bool], low: float, high: float, width: float) -> float:
    """By bisection, where a condition that holds at `low` and not at `high` ends."""
    while high - low > width:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def clash_wall(signals: KnownSignal, noise: Noise, m: int) -> float | None:
    """The SNR in dB below which the cases clash."""
    clashes, gain = clash_test(signals, noise._colour, m), _first_gain_db(signals, noise)

    def below(snr_db: float) -> bool:
        return clashes(10 ** ((snr_db - gain) / 10), noise)

    if not noise._uncertain or not below(_FAINTEST):
        return None
    return _last_true(below, _FAINTEST, _STRONGEST, 1e-7 if noise._strays(1).flat else 1e-3) - gain


def remedy(works: Callable[[Noise], bool], noise: Noise) -> str:
    """A sentence on which of the noise's tolerances to tighten, and how far, for a detector to work."""
    options = []
    for field, name in TOLERANCES.items():

        def works_at(log: float, field: str = field) -> bool:
            return works(replace(noise, **{field: 10**log}))  # type: ignore[arg-type]

        if (now := getattr(noise, field)) > 1e-6 and works_at(-6):
            most = 10 ** _last_true(works_at, -6, math.log10(now), 0.002)
            digit = 10 ** (math.floor(math.log10(most)) - 1)
            options.append(f"the noise's {name} to ±{most // digit * digit:.2g} dB")
    if options:
        return f"Tighten {', or '.join(options)}."
    if noise.fitted_samples and works(replace(noise, fitted_samples=None)):
        return f"Fit the noise to more than these {noise.fitted_samples:,} samples."
    if noise._uncertain and works(noise._nominal):
        return "Tighten all of the noise's tolerances: no one alone is enough."
    return "Narrow the range of signals."
