"""`Tuned`, `Ratio` and `Robust`: the detectors whose coefficients are optimised, and their designs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, ClassVar, Generic, Unpack, cast, overload

import numpy as np

from .._numerics.lockstep import Task, run, together
from .._support.checks import BANDWIDTH, Flags, Floats, Range, Samples, flag
from .._support.messages import InputError
from .._support.printing import brief
from .._support.shapes import Number, Truth, as_field
from ..asymptotic.batch import Batch, Columns, Leans, Solution, join_columns, refined
from ..asymptotic.extremes import RuleUnderTest
from ..asymptotic.report import BuiltRule, warn_of_clash
from ..asymptotic.rules import Rule
from ..asymptotic.scoring import (
    SCORES,
    AsymptoticRule,
    Exponents,
    baseline,
    exponent_fields,
    optimum,
    per_sample,
    score,
    score_energy,
)
from ..asymptotic.wall import clash_wall, rule_wall
from ..detectors import Banded, BandedRatio, Detector, MeshNeeds, built_rule, stein_leans
from ..exponents import Criterion, Signals, SnrsDb, Sweep, SweepOptions, known_scores
from ..noise import Noise, whiten_points
from ..signals.base import Point, Signal
from ..signals.paper import WHITE
from ..signals.sets import AnyOf, KnownSignal, Scenario, first_members
from .edge_limited import retune
from .exchange import design_robust
from .newton import first_balance
from .tuning import tune, tune_ratio

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    Product = TypeVar("Product", bound=Banded | tuple[Banded, ...], covariant=True, default=Banded)
else:
    from typing import TypeVar

    Product = TypeVar("Product", covariant=True)

_RATIO_BANDWIDTH = Range("m", 1, BANDWIDTH.high, whole=True)
# A correlation below this is rounding, and gives a ratio detector nothing to find.
_FAINTEST = 1e-8


@dataclass(frozen=True, eq=False, repr=False)
class BandedDesign(Exponents[Number, Truth], Generic[Number, Truth, Product]):
    """The best coefficients of a banded detector, with the `Exponents` that they reach.

    Attributes
    ----------
    coefficients : ndarray
        b₀…b_m, with a row for each point of a curve. They are complex for I/Q samples.
    constrained : bool or ndarray
        Whether the constraint g ≥ 0 changed the design.
    e0, e1, exponent, are, optimal, limit0, limit1, converged : float or ndarray
        As in `Exponents`.
    """

    coefficients: Samples
    constrained: Truth
    # For each sample: 0 for a ratio detector, and NaN where it is the paper's.
    _thresholds: Floats

    @property
    def detector(self) -> Product:
        """The design as a `Banded` detector with its threshold, or a tuple of them for a curve."""
        rows = zip(np.atleast_2d(self.coefficients).tolist(), self._thresholds.tolist(), strict=True)
        found = tuple(
            Banded(b, own) if own > 0 else Banded(b, paper_threshold=True) if own else BandedRatio(b)
            for b, own in rows
        )
        return cast(Product, found[0] if self.coefficients.ndim == 1 else found)

    def _facts(self) -> list[str]:
        exponent = f"exponent={brief(self.exponent)} nats/sample"
        return [f"coefficients={brief(self.coefficients)}", exponent, f"are={brief(self.are, 4)}"]


AnyDesign = BandedDesign[float | Floats, bool | Flags, Banded | tuple[Banded, ...]]


class Designed(Detector):
    """A banded detector that is designed afresh for each signal, SNR and noise that it is used with."""

    m: int
    _level: ClassVar[float] = 1.0  # The threshold, in optimal thresholds.

    def _build(self, scenarios: Sequence[Scenario], noise: Noise, leans: Leans = None) -> list[BuiltRule]:
        drafts, stein = self._candidates(scenarios, noise, leans), leans == stein_leans(True, scenarios)
        if len(drafts) == 1:
            return drafts[0]
        rows = zip(scenarios, *drafts, strict=True)
        return run(together(_best(scenario, noise, own, stein) for scenario, *own in rows))

    def _candidates(self, scenarios: Sequence[Scenario], noise: Noise, leans: Leans) -> list[list[BuiltRule]]:
        """Lists with a design for each scenario. The one with the best worst case there is taken."""
        doubtful = noise.fitted_samples or not all_known([each for each, _ in scenarios], noise)
        # Neither criterion's nominal design need be the better one at a fixed false-alarm rate.
        both = doubtful and leans == stein_leans(True, scenarios)
        return [self._for_nominal(scenarios, noise, own) for own in ([leans, None] if both else [leans])]

    def _for_nominal(self, scenarios: Sequence[Scenario], noise: Noise, leans: Leans) -> list[BuiltRule]:
        points = self._design_points(scenarios, noise)
        (columns,) = known_scores([self], points, leans)
        rows = zip(
            points,
            *(columns[name].tolist() for name in ("coefficients", "converged", "constrained")),
            strict=True,
        )
        built = []
        for (signal, snr), b, *flags in rows:
            b = tuple(b if any(x.imag for x in b) else (x.real for x in b))
            rule = Rule(signal if self._level else WHITE, self._level * snr, b, signal.iq)
            built.append(BuiltRule(rule.offsetting(noise), *flags))
        return built

    def _mesh_needs(self) -> MeshNeeds:
        return MeshNeeds(self.m)

    def _design_columns(self, built: Sequence[BuiltRule]) -> Columns:
        kind = complex if any(each.rule.iq for each in built) else float
        return {
            "coefficients": np.array([each.rule.coefficients for each in built], kind),
            "constrained": np.array([each.constrained for each in built]),
        }

    def _result(self, columns: Columns, curve: bool, stein: bool) -> AnyDesign:
        own = {name: as_field(columns[name], curve) for name in ("coefficients", "constrained")}
        thresholds = columns.get("thresholds", np.full(len(columns["e0"]), np.nan if self._level else 0.0))
        return BandedDesign(**exponent_fields(columns, curve, stein), **own, _thresholds=thresholds)


def all_known(signals: Sequence[KnownSignal], noise: Noise) -> bool:
    """Whether there is no set of signals, no uncertain level and no ripple."""
    return not noise._uncertain and all(isinstance(each, Signal) for each in signals)


def _best(scenario: Scenario, noise: Noise, designs: list[BuiltRule], stein: bool) -> Task[BuiltRule]:
    """The design with the best worst case, or with the lowest wall if none works."""

    def tests() -> list[RuleUnderTest]:
        return [RuleUnderTest(each.rule, *scenario, noise, noise) for each in designs]

    if not designs[0].separable:
        return designs[0]
    if not stein:  # Each is also tried at its best threshold, if that is one that `Banded` can have.
        rules = yield from together(each.balanced() for each in tests())
        pairs = [(own, rule) for own, rule in zip(designs, rules, strict=True) if rule.level > 0]
        designs = designs + [own._replace(rule=rule._replace(stated=None)) for own, rule in pairs]
    found = yield from together(each.misses_at_noise_mean() if stein else each.worst() for each in tests())
    merits = [min(case.rate for case in cases) for cases in found]
    if not any(merits):
        merits = [-rule_wall(each.rule, scenario[0], noise, noise) for each in designs]
    at = int(np.argmax(merits))
    return designs[at]._replace(misses=found[at] if stein else found[at][1:])


@dataclass(frozen=True, repr=False)
class Tuned(Designed):
    """The best banded detector for one signal at a known noise level.

    It is designed afresh for each signal, SNR and noise that it is used with. Use `frozen_at` to hold one
    design.

    Parameters
    ----------
    m : int
        The number of lags, from 0 to 64. The paper calls it the bandwidth.
    nonnegative : bool, default True
        Whether the tuned symbol g(ω) must be at least 0 at every frequency, as in the paper.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Tuned, error_exponents
    >>> print(f"{error_exponents(GaussMarkov(0.9), 0, Tuned(m=2)).are:.3f}")
    0.951
    """

    m: int
    nonnegative: bool = True

    def __post_init__(self) -> None:
        self._set(m=BANDWIDTH.count(self.m), nonnegative=flag("nonnegative", self.nonnegative))

    def _on(self, batch: Batch) -> Columns:
        if not self.m and batch.lean is None:
            found = refined(batch, score_energy, baseline(batch))
            own = {"coefficients": found["coefficients"], "constrained": np.zeros(len(batch.snr), bool)}
            return per_sample(batch, found) | own
        return _design_and_score(
            batch, partial(tune, m=self.m, nonnegative=self.nonnegative), 1.0, not self.nonnegative
        )


@dataclass(frozen=True, repr=False)
class Ratio(Designed):
    """The best banded detector that needs no noise level: it decides "signal" when yᴴQy ≥ 0.

    Its false-alarm rate is the same at any level, so only a ripple or a fit gives it an SNR wall. It needs a
    signal that is correlated within m lags behind the whitening filter, and any other raises an InputError.
    Along a curve, a point with no such correlation has an exponent of 0.

    Parameters
    ----------
    m : int
        The number of lags, from 1 to 64.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Noise, Ratio, samples_needed
    >>> noise = Noise(uncertainty_db=0.5)
    >>> samples_needed(GaussMarkov(0.9), -10, Ratio(4), 0.01, false_alarm=1e-3, noise=noise)
    2559
    """

    m: int
    _level = 0.0

    def __post_init__(self) -> None:
        self._set(m=_RATIO_BANDWIDTH.count(self.m))

    def _sees(self, signal: Signal) -> bool:
        return bool(np.abs(signal._autocorrelation(np.arange(1, self.m + 1))).max() > _FAINTEST)

    def _design_points(self, scenarios: Sequence[Scenario], noise: Noise) -> list[Point]:
        points = super()._design_points(scenarios, noise)
        for at, (signals, snr) in enumerate(scenarios):
            # If the hardest member is white, nothing can be built for it, so another takes its place.
            if isinstance(signals, AnyOf) and signals.nominal is None and not self._sees(points[at][0]):
                members = whiten_points([(each, snr) for each in first_members(signals)], noise)
                points[at] = next((each for each in members if self._sees(each[0])), points[at])
        return points

    def _can_build(self, scenarios: Sequence[Scenario], noise: Noise) -> bool:
        return any(self._sees(signal) for signal, _ in self._design_points(scenarios, noise))

    def _vet(self, scenarios: Sequence[Scenario], noise: Noise) -> None:
        if not self._can_build(scenarios, noise):
            reach = "lag 1" if self.m == 1 else f"lags 1 to {self.m}"
            raise InputError(
                f"A ratio detector needs a correlated signal, and behind the noise's filter this one is "
                f"white at {reach}. Only its power gives it away there: use a larger m, or Tuned(m)."
            )

    def _on(self, batch: Batch) -> Columns:
        seen, parts = np.array([self._sees(signal) for signal in batch.signals]), []
        if (rows := np.flatnonzero(seen)).size:
            part = batch if seen.all() else batch.take(rows, batch.mesh)
            parts.append((rows, _design_and_score(part, partial(tune_ratio, m=self.m), 0.0, True)))
        if (rows := np.flatnonzero(~seen)).size:
            optimal, zeros = per_sample(batch, optimum(batch)), np.zeros(rows.size)
            blank = dict.fromkeys(SCORES, zeros) | {
                name: optimal[name][rows] for name in ("optimal", "converged")
            }
            parts.append(
                (rows, blank | {"constrained": zeros > 0, "coefficients": np.zeros((rows.size, self.m + 1))})
            )
        return join_columns(parts)


@dataclass(frozen=True, repr=False)
class Robust(Designed):
    """The banded detector with the best error exponent in the worst case.

    The worst case is taken over the members of an `AnyOf`, and over the levels and the ripple that the noise
    allows. The coefficients and the threshold are designed together, afresh for each call, and the symbol may
    go negative. With one signal in a known noise this is `Tuned(m, nonnegative=False)`. In a fitted noise it
    is the best of that design and the tuned ones, each with the threshold that is best given the fit's error.

    It holds only within the ranges that it was given. The SNR is the weakest that matters: no stronger signal
    has a lower exponent, and a `Design` warns if one would do worse on its finite record. If no detector of
    m lags can separate the cases, a `DesignWarning` names them, the exponent is 0, and the coefficients are
    those of the energy detector. `Problem.worst_case` gives the cases that bind or clash.

    Parameters
    ----------
    m : int
        The number of lags, from 0 to 64. The paper calls it the bandwidth.

    Examples
    --------
    >>> from detection_core import AnyOf, GaussMarkov, Noise, Robust, error_exponents
    >>> signals, noise = AnyOf.between(GaussMarkov(0.5), GaussMarkov(0.95)), Noise(uncertainty_db=0.5)
    >>> best = error_exponents(signals, -10, Robust(4), noise=noise)
    >>> print(f"{best.exponent:.3e}", (best.coefficients / best.coefficients.max()).round(3))
    3.021e-04 [0.054 1.    0.457 0.21  0.098]
    """

    m: int

    def __post_init__(self) -> None:
        self._set(m=BANDWIDTH.count(self.m))

    def _given(self, signals: Sequence[KnownSignal], noise: Noise) -> Detector:
        known = all_known(signals, noise) and not noise.fitted_samples
        return Tuned(self.m, nonnegative=False) if known else self

    def _suits_batches(self, noise: Noise) -> bool:
        return False

    def _candidates(self, scenarios: Sequence[Scenario], noise: Noise, leans: Leans) -> list[list[BuiltRule]]:
        noise._check_signals(given := [signals for signals, _ in scenarios])
        fitted, known, even = bool(noise.fitted_samples), all_known(given, noise), (1.0,) * len(scenarios)
        plain = replace(noise, shape=noise._colour, variance=1.0, fitted_samples=None, residual=None)
        found = []
        # No solver knows the error of a fit, so then the other criterion's design or a tuned one may win.
        for own in () if known else dict.fromkeys([leans or even, even] if fitted else [leans or even]):
            built = _robust_designs(tuple(scenarios), plain, self.m, own)
            if leans or fitted:  # Its last search was at its own threshold, and without a fit.
                built = [each._replace(rule=each.rule.offsetting(noise), misses=None) for each in built]
            found.append(built)
        for nonnegative in (False, True) if fitted else (False,) if known else ():
            found += Tuned(self.m, nonnegative)._candidates(scenarios, noise, leans)
        return found

    def _shapes(self, signals: KnownSignal, noise: Noise, snr: float) -> list[Rule]:
        return [each.rule for (each,) in self._candidates([(signals, snr)], noise, None)]

    def _design_columns(self, built: Sequence[BuiltRule]) -> Columns:
        thresholds = np.array([2 * each.rule.level for each in built])
        return super()._design_columns(built) | {"thresholds": thresholds}

    @lru_cache(maxsize=64)  # noqa: B019
    def _wall(self, signals: KnownSignal, noise: Noise) -> float | None:
        return super()._wall(signals, noise) if noise.fitted_samples else clash_wall(signals, noise, self.m)

    def _warn(self, scenario: Scenario, noise: Noise) -> bool:
        if clash := not built_rule(self, scenario, noise, False).separable:
            warn_of_clash(self._assess((scenario,), noise), stacklevel=4)
        return clash


@lru_cache(maxsize=256)
def _robust_designs(
    scenarios: tuple[Scenario, ...], noise: Noise, m: int, leans: tuple[float, ...]
) -> list[BuiltRule]:
    return run(
        together(design_robust(*each, noise, m, lean) for each, lean in zip(scenarios, leans, strict=True))
    )


def _design_and_score(
    batch: Batch, solve: Callable[[Batch, Columns], Solution], level: float, signed: bool
) -> Columns:
    """`level` is the threshold, in optimal thresholds. `signed` tells that g may go negative."""

    def rescore(batch: Batch, design: Columns) -> Solution:
        coefficients = batch.mesh.coefficients(design["unknowns"]) if signed else None
        limit = AsymptoticRule(
            batch.mesh.series(design["unknowns"]), level * batch.level, coefficients=coefficients
        )
        return score(batch, limit, design)

    design = refined(batch, solve, {"balance": first_balance(1 - optimum(batch)["s"], batch.lean)})
    scores = refined(batch, rescore, baseline(batch) | design)
    spoilt = (scores["e1"] < design["value"] * (1 - 1e-6)) | ~design["converged"]
    for row in np.flatnonzero(signed & spoilt).tolist():
        # No design for a known level has been seen to reach an edge eigenvalue.
        if level or not (scores["e1"][row] > 0 and (batch.stein or scores["e0"][row] > 0)):
            design["converged"][row] = False
            continue
        one = batch.take([row], batch.mesh)
        given = {name: each[[row]] for name, each in baseline(batch).items()}
        better = refined(one, retune, {"unknowns": design["unknowns"][[row]]})
        for columns, found in ((design, better), (scores, refined(one, rescore, given | better))):
            for name in found.keys() & columns.keys():
                columns[name][row] = found[name][0]
    columns = per_sample(batch, scores | {"converged": design["converged"] & scores["converged"]})
    return columns | {
        "constrained": design["constrained"],
        "coefficients": batch.mesh.coefficients(design["unknowns"]),
    }


@overload
def design_banded(
    signal: KnownSignal, snr_db: float, m: int, nonnegative: bool = True, **options: Unpack[SweepOptions]
) -> BandedDesign[float, bool, Banded]: ...
@overload
def design_banded(
    signal: Iterable[KnownSignal],
    snr_db: SnrsDb,
    m: int,
    nonnegative: bool = True,
    **options: Unpack[SweepOptions],
) -> BandedDesign[Floats, Flags, tuple[Banded, ...]]: ...
@overload
def design_banded(
    signal: Signals,
    snr_db: Iterable[float],
    m: int,
    nonnegative: bool = True,
    **options: Unpack[SweepOptions],
) -> BandedDesign[Floats, Flags, tuple[Banded, ...]]: ...
def design_banded(
    signal: Signals,
    snr_db: SnrsDb,
    m: int,
    nonnegative: bool = True,
    *,
    noise: Noise | None = None,
    worst_case: bool = True,
    criterion: Criterion = "average",
) -> AnyDesign:
    """Find the banded detector with the largest error exponent, to 1e-6 relative.

    A sequence of signals, of SNRs, or of both in pairs gives a curve. The design is that of `Tuned`: it is
    made for the nominal signal and noise, and scored in the worst case. `Robust` is designed for all the
    cases.

    Parameters
    ----------
    signal : Signal, AnyOf or a sequence of them
        The signal, or one for each point of a curve. The result for a set is that of its worst member.
    snr_db : float or sequence of float
        The signal's power over the noise's, from −40 to 80 dB, or one for each point of a curve.
    m : int
        The number of lags, from 0 to 64. The paper calls it the bandwidth.
    nonnegative : bool, default True
        Whether the tuned symbol g(ω) must be at least 0 at every frequency, as in the paper.
    noise : Noise, optional
        The default is white, with a known variance of 1.
    worst_case : bool, default True
        Whether to take each error at the worst level, ripple and fit that the noise allows. False gives the
        figures for the nominal noise.
    criterion : {"average", "false_alarm"}, default "average"
        Whether both errors are to fall, or only misses at a fixed false-alarm rate.

    Returns
    -------
    BandedDesign
        The coefficients and their exponents. The coefficients apply to samples that `noise.taps` has
        whitened, so for raw white noise of variance σ², divide them by σ².

    Raises
    ------
    InputError
        If an argument is out of range, or the signal, the detector and the noise do not suit each other.

    Examples
    --------
    >>> from detection_core import GaussMarkov, design_banded
    >>> best = design_banded(GaussMarkov(0.9), snr_db=10, m=1)
    >>> print(f"{best.are:.4f}")
    0.9955
    """
    sweep = Sweep.of(signal, snr_db, noise, worst_case, criterion)
    return cast(AnyDesign, sweep.exponents([Tuned(m, nonnegative)])[0])


def best_banded(sweep: Sweep, m: int, nonnegative: bool) -> Tuned | Robust:
    """The banded detector to build: `Robust` if the worst case counts and anything is uncertain."""
    tuned = Tuned(m, nonnegative)
    return Robust(m) if sweep.worst_case and not all_known(sweep.signals, sweep.noise) else tuned
