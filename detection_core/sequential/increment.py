"""What each sample adds to the sum, designed for the worst signal and the worst noise."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.linalg import cholesky, toeplitz
from scipy.optimize import brentq, minimize

from .._support.checks import Floats, Samples, read_only
from .._support.messages import InputError
from ..asymptotic.extremes import lowest
from ..asymptotic.members import Minimum
from ..finite.background import Background, filtered_colour
from ..noise import TOLERANCES, Noise, prediction_filter, whiten_signal
from ..signals import WHITE, Signal
from ..signals.base import Point, mesh_for
from ..signals.sets import KnownSignal

# The noise's terms are means of a trigonometric polynomial's functions, for which an even grid does well.
OMEGA = read_only((np.arange(4096) + 0.5) * (2 * np.pi / 4096))
_MOST_EXCHANGES = 20


def between(omega: Floats, values: Floats) -> Floats:
    """A spectrum at any frequencies, from its values at `OMEGA`."""
    return values[np.floor(omega * (OMEGA.size / (2 * np.pi))).astype(np.intp) % OMEGA.size]


def largest_tilt(log_mean: Callable[[float], float], limit: float) -> float:
    """The greatest t under `limit` at which a log moment generating function is still ≤ 0."""
    low, high = 1e-20, min(limit * (1 - 1e-9), 1e12)
    if log_mean(low) >= 0 or log_mean(high) <= 0:
        return low if log_mean(low) >= 0 else high
    return math.exp(brentq(lambda x: log_mean(math.exp(x)) / math.exp(x), *np.log([low, high]), xtol=1e-9))


@dataclass(frozen=True)
class Cases:
    """The signals and noises that one sum must serve, with powers in units of the loudest noise, `top`."""

    signals: KnownSignal
    snr: float
    noise: Noise
    m: int

    @property
    def half(self) -> float:
        """The factor of a log-likelihood: ½ for real samples, and 1 for I/Q."""
        return 1.0 if self.signals.iq else 0.5

    @cached_property
    def background(self) -> Background:
        return Background.behind(self.noise, self.noise, round(2 * self.half))

    @cached_property
    def colour(self) -> Floats:
        """What the whitening filter leaves of the noise's spectrum, as means around `OMEGA`."""
        left, gain = self.background[:2]
        # The tilted noise has lags beyond m, so all that a fit measured count.
        measured = np.maximum(1 + self.background.measured(OMEGA, len(self.background.residual)), 0.05)
        if left == WHITE:
            return measured
        mesh = mesh_for([(left, 1e3)], 256, whole=True)
        mass = np.cumsum(gain * left._at(mesh.omega) * mesh.weights)
        cells = np.interp(
            np.linspace(-np.pi, np.pi, OMEGA.size + 1), mesh.omega + np.pi * mesh.weights, mass, 0
        )
        return measured * np.fft.fftshift(np.diff(cells)) * OMEGA.size

    @property
    def worst_misfit(self) -> float:
        """A symbol of degree m peaks at no more than √(2m + 1) times its root mean square."""
        return self.background.misfit * math.sqrt(2 * self.m + 1)

    @cached_property
    def top(self) -> float:
        known = self.background
        return known.spread * known.ripple * (1 + self.worst_misfit) * float(self.colour.max())

    @property
    def levels(self) -> list[float]:
        """The ends of the range of levels, the loudest first. Every bound here is worst at one of them."""
        return sorted({self.background.spread**sign / self.top for sign in (1, -1)}, reverse=True)

    @property
    def is_flat(self) -> bool:
        return self.background == Background(spread=self.background.spread)

    def noises(self, g: Floats, present: bool) -> list[Floats]:
        """At each level, the noise's spectrum that most favours misses, or else false alarms."""
        shape = self.colour * self.background.strays(g, present)
        return [level * shape for level in self.levels]

    def seen(self, member: Signal) -> Point:
        """A signal behind the whitening filter, with its power."""
        signal, gain = whiten_signal(member, filtered_colour(self.noise))
        return signal, self.snr * gain / self.top

    def lags(self, member: Signal) -> Samples:
        signal, power = self.seen(member)
        lags = signal.autocorrelation(np.arange(self.m + 1))
        return np.asarray(power * lags, lags.dtype)

    def lowest(self, objective: Callable[[Signal], float], tolerance: float = 1e-6) -> list[Minimum]:
        """The members at which a value has a local minimum, the lowest first."""
        return lowest(self.signals, objective, self.m, self.noise._colour, tolerance, -math.inf)


@dataclass(frozen=True, eq=False)
class Increment:
    """z = half·(|u|² − |e|²) − offset, for whitened samples u in the cases' unit and e = predictor ∗ u.

    Its symbol is g = 1 − |A|², with A the predictor's response. The offset is the least for which the mean of
    exp(sum) grows in no noise, so a sum of h is reached in noise with a probability of about exp(−h).
    """

    cases: Cases
    predictor: Samples

    def symbol(self, omega: Floats) -> Floats:
        return 1 - np.abs(polyval(np.exp(-1j * omega), self.predictor)) ** 2

    @cached_property
    def g(self) -> Floats:
        """The symbol at `OMEGA`."""
        turned = self.predictor * np.exp(-1j * OMEGA[0] * np.arange(self.predictor.size))
        return 1 - np.abs(np.fft.fft(turned, OMEGA.size)) ** 2

    @cached_property
    def coefficients(self) -> Samples:
        """The symbol's b₀…b_m."""
        a = self.predictor
        return np.asarray(np.eye(1, a.size)[0] - np.correlate(a, a, "full")[a.size - 1 :], a.dtype)

    @cached_property
    def loud(self) -> list[Floats]:
        return self.cases.noises(self.g, False)

    @cached_property
    def quiet(self) -> list[Floats]:
        return self.cases.noises(self.g, True)

    def exact_part(self, noise: Floats) -> bool:
        """Whether log(1 − g·noise) has the predictor's notches. The grid may miss them, but not 2·log a₀."""
        return bool(noise[self.g > 0].min(initial=1) > 1 - 1e-12)

    @cached_property
    def offsets(self) -> list[float]:
        """What each loud noise asks for."""

        def log_mean(u: Floats) -> float:
            if not self.exact_part(u):
                return float(np.log1p(-self.g * u).mean())
            excess = np.log1p(self.g * (1 - u) / np.maximum(1 - self.g, 1e-300)).mean()
            return 2 * math.log(abs(self.predictor[0])) + float(excess)

        return [-self.cases.half * log_mean(u) for u in self.loud]

    @property
    def offset(self) -> float:
        return max(self.offsets)

    def drift(self, noise: Floats) -> float:
        """The mean increment in this noise alone."""
        return self.cases.half * float(np.mean(self.g * noise)) - self.offset

    def lift(self, lags: Samples) -> float:
        """What a signal with this autocorrelation adds to the mean increment."""
        b = self.coefficients
        return self.cases.half * float(2 * np.vdot(b, lags).real - (b[0] * lags[0]).real)

    @cached_property
    def weakest(self) -> list[Minimum]:
        return self.cases.lowest(lambda member: self.lift(self.cases.lags(member)), 1e-9)

    @property
    def information(self) -> float:
        """The least mean increment with a signal, in nats a sample."""
        return self.weakest[0].value + min(map(self.drift, self.quiet))

    def miss_tilt(self, member: Signal, more_ripple: float = 1.0) -> float:
        """θ: with this signal in any noise, a sum of −h is reached with a probability of about exp(−θ·h)."""
        cases = self.cases
        signal, power = point = cases.seen(member)
        mesh = mesh_for([point], max(2 * cases.m, 16), signal.iq)
        g, lift = self.symbol(mesh.omega), self.lift(cases.lags(member))

        def root(noise: Floats) -> float:
            values = g * (between(mesh.omega, noise) + power * signal._at(mesh.omega))
            # The mesh does not follow the ripple's jumps, so the mean comes from the even grid.
            mean = self.drift(noise) + lift
            return largest_tilt(
                lambda t: cases.half * float((t * values - np.log1p(t * values)) @ mesh.weights) - t * mean,
                min(1 / max(-values.min(), 1e-300), 1e3),
            )

        return min(root(each / more_ripple ** np.sign(self.g)) for each in self.quiet)

    @cached_property
    def hardest(self) -> Minimum:
        """The signal that is most often missed, with its θ."""
        return self.cases.lowest(self.miss_tilt, 1e-4)[0]


def design_increment(cases: Cases) -> Increment:
    """The increment with the most information in the worst case, or an InputError if that is none."""
    if cases.worst_misfit >= 0.9:
        raise InputError(_hidden(cases))

    def matched(member: Signal) -> tuple[Samples, float]:
        """The best predictor for one signal in the loudest noise, and its information."""
        lags = cases.lags(member)
        a = prediction_filter(lags + np.eye(1, lags.size)[0])
        return a, cases.half * (lags[0].real + 2 * math.log(a[0].real))

    members = [cases.lowest(lambda member: matched(member)[1])[0].signal]
    start, scale = matched(members[0])
    found = Increment(cases, start)
    for _ in range(_MOST_EXCHANGES):
        if len(members) > 1 or cases.top > 1:
            found = _best_for(found, [cases.lags(each) for each in members], min(scale, 1))
        least = min(found.lift(cases.lags(each)) for each in members) - 1e-7 * min(scale, 1)
        if not (worse := [each.signal for each in found.weakest[:4] if each.value < least]):
            break
        members += worse
    if found.information <= max(1e-6 * min(scale, 1), 1e-14):
        raise InputError(_hidden(cases))
    return found


def _hidden(cases: Cases) -> str:
    remedies = [
        f"tighten the noise's {name}" for field, name in TOLERANCES.items() if getattr(cases.noise, field)
    ]
    remedies += ["fit the noise to more samples"] if cases.noise.fitted_samples else []
    advice = ", ".join(["Raise the SNR", *remedies])
    return (
        f"The signal is under its SNR wall: with {cases.m} lags, no sum climbs with every signal and falls "
        f"in every noise. {advice}, or use more lags."
    )


def _best_for(start: Increment, members: list[Samples], scale: float) -> Increment:
    """Maximise the least information over these signals, in variables that make its Hessian about 1."""
    cases, size = start.cases, start.predictor.size
    basis = math.sqrt(scale) * np.linalg.inv(cholesky(toeplitz(members[0]) + np.eye(size)))
    basis = np.hstack([basis, 1j * basis[:, 1:]]) if cases.signals.iq else basis
    waves = np.exp(-1j * np.outer(OMEGA, np.arange(size)))
    matrices, seen = [toeplitz(each) for each in members], dict[bytes, tuple[Floats, Floats]]()

    def moved_by(x: Floats) -> Samples:
        return np.asarray(start.predictor + basis @ x[:-1], start.predictor.dtype)

    def margins(x: Floats) -> tuple[Floats, Floats]:
        """Each case's information over the starting one, less the last variable, and their gradients."""
        if x.tobytes() in seen:
            return seen[x.tobytes()]
        at = Increment(cases, a := moved_by(x))
        response, rest = waves @ a, np.maximum(1 - at.g, 1e-300)

        def slope(weight: Floats) -> Samples:  # Of half·⟨weight·|A|²⟩.
            return 2 * cases.half * ((weight * response).conj() @ waves).conj() / OMEGA.size

        def moved(u: Floats, sign: int, weight: Floats) -> Floats:
            """The derivative in g of ⟨weight·g·u⟩ at a fixed weight. A fit's worst error turns with g."""
            unit = at.g / (math.sqrt(np.mean(at.g**2)) or 1)
            turn = weight * u * (1 - 1 / (1 + sign * cases.background.misfit * unit))
            return weight * u + turn - unit * np.mean(turn * unit)

        unseen = 2 * cases.half * np.eye(1, size)[0] / a[0].conj() - slope(1 / rest)
        signals = [(at.lift(r), -2 * cases.half * R @ a) for r, R in zip(members, matrices, strict=True)]
        means = [(at.drift(u) + at.offset, -slope(moved(u, -1, np.ones(1)))) for u in at.quiet]
        offsets = [
            (-c, slope(moved(u, 1, 1 / np.maximum(1 - at.g * u, 1e-300))) + at.exact_part(u) * unseen)
            for c, u in zip(at.offsets, at.loud, strict=True)
        ]
        rows = [
            tuple(map(sum, zip(*terms, strict=True))) for terms in itertools.product(signals, means, offsets)
        ]
        values, slopes = (np.array(each) for each in zip(*rows, strict=True))
        gradients = np.c_[(slopes.conj() @ basis).real / scale, -np.ones(len(rows))]
        return seen.setdefault(x.tobytes(), ((values - origin) / scale - x[-1], gradients))

    origin = min(map(start.lift, members)) + min(map(start.drift, start.quiet))
    last = -np.eye(basis.shape[1] + 1)[-1]
    minimize(
        lambda x: (-x[-1], last),
        np.zeros(last.size),
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: margins(x)[0], "jac": lambda x: margins(x)[1]},
        options={"ftol": 1e-8, "maxiter": 200},
    )
    # The solver may stop on a step that it has not accepted, so take the best point that it saw.
    best = max(seen, key=lambda key: np.nan_to_num(seen[key][0].min(), nan=-np.inf) + np.frombuffer(key)[-1])
    return Increment(cases, moved_by(np.frombuffer(best)))
