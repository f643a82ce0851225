"""Reading a saved design, of any version of the format."""

import ast
import json
import math
import os
import re
from collections.abc import Callable
from dataclasses import replace
from typing import TextIO, TypeVar

import numpy as np

from .._support.checks import (
    FALSE_ALARM,
    NOISE_VARIANCE,
    SAMPLES,
    SNR_DB,
    TARGET_ERROR,
    Range,
    Samples,
    number_tuple,
    read_only,
    real_array,
    shown,
)
from .._support.messages import InputError
from .._support.printing import Printable
from ..design import Ratio, Robust, Tuned
from ..detectors import BITS, Banded, BandedRatio, Detector, Optimal, Simple
from ..exports.record import FORMAT, VERSION, from_pairs
from ..exports.saveable import LARGEST_FILE
from ..finite.hypothesis import ThresholdCriterion
from ..finite.statistic import Realisation, held_rule
from ..noise import Noise
from ..sequential.detectors import INTERVAL, ChangeDetector, SequentialTest
from ..signals import (
    ARMA,
    IQ,
    AnyOf,
    BandLimited,
    Correlated,
    GaussMarkov,
    Resonance,
    Signal,
    Tabulated,
    Triangular,
)
from ..signals.arma import MAX_ORDER
from .design import Design

_SIGNALS = (ARMA, IQ, BandLimited, Correlated, GaussMarkov, Resonance, Tabulated, Triangular)
_KNOWN: dict[str, Callable[..., object]] = {
    each.__name__: each
    for each in (*_SIGNALS, AnyOf, Noise, Banded, BandedRatio, Optimal, Ratio, Robust, Simple, Tuned)
}
_LONGEST = 200_000

_Fields = dict[str, object]
_Kind = TypeVar("_Kind")


def _built(node: ast.expr) -> object:
    if isinstance(node, ast.List):
        return list(map(_built, node.elts))
    if not isinstance(node, ast.Call):
        return ast.literal_eval(node)
    match node.func:
        case ast.Name(name) if name in _KNOWN:
            function = _KNOWN[name]
        case ast.Attribute(ast.Name("AnyOf"), "between"):
            function = AnyOf.between
        case ast.Attribute(value, "frozen_at") if isinstance(detector := _built(value), Detector):
            function = detector.frozen_at
        case _:
            raise InputError("it calls something unknown")
    return function(*map(_built, node.args), **{str(each.arg): _built(each.value) for each in node.keywords})


def _parsed(saved: _Fields, name: str, kind: type[_Kind]) -> _Kind:
    """The value of an expression such as GaussMarkov(a=0.9). Nothing is run: only our classes are known."""
    if not isinstance(text := saved.get(name), str) or len(text) > _LONGEST:
        raise InputError(f"its {name} is missing or damaged.")
    try:
        value = _built(ast.parse(text, mode="eval").body)
    except (SyntaxError, TypeError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"its {name} cannot be read: {str(error)[:160].rstrip('.')}.") from None
    if not isinstance(value, kind):
        raise InputError(f"its {name} is of the wrong kind.")
    return value


def _fields(text: str) -> _Fields:
    try:
        saved = json.loads(text.lstrip("\ufeff"))
    except (ValueError, RecursionError):
        raise InputError("it is not complete, valid JSON.") from None
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise InputError("it is not a design from Detection Explorer.")
    if type(saved.get("version")) is not int or saved["version"] < 1:
        raise InputError(f"its version is {shown(saved.get('version'))}, which is not a version number.")
    if saved["version"] > VERSION:
        raise InputError(
            f"it is from a newer release (format {shown(saved['version'])}; this one "
            f"reads up to {VERSION}). Upgrade to open it."
        )
    if not isinstance(saved.get("settings"), dict) and (saved["version"] == 1 or "settings" in saved):
        raise InputError("it has no settings.")
    return saved


def _migrated(saved: _Fields) -> _Fields:
    """The same design in today's version of the format."""
    if saved["version"] == 1:  # Its coefficients hold the scaling that the taps now do.
        variance = NOISE_VARIANCE.check(saved.get("noise_variance"))
        b = variance * real_array("its coefficients", saved.get("coefficients"))
        noise, taps = Noise(variance=variance).python(), [1 / math.sqrt(variance)]
        saved = saved | {"noise": noise, "taps": taps, "coefficients": b, "detector": f"Banded({b.tolist()})"}
    if saved["version"] in (1, 2, 3):  # A Banded with no threshold of its own took the paper's.
        pattern = r"\bBanded\((coefficients=\((?:[^()]|\([^()]*\))*\)|\[[^]]*\])\)"
        detector = re.sub(pattern, r"Banded(\1, paper_threshold=True)", str(saved.get("detector"))[:_LONGEST])
        saved = saved | {"kind": "fixed", "detector": detector}
    return saved


def _filter(saved: _Fields, name: str, most: int, iq: bool) -> Samples:
    values = np.array(
        number_tuple(f"its {name}", from_pairs(real_array(f"its {name}", saved.get(name))), most)
    )
    if (np.iscomplexobj(values) and not iq) or (name != "coefficients" and not values[0]):
        raise InputError(f"its {name} cannot be used for its signal.")
    return read_only(values)


def _number(saved: _Fields, name: str, low: float = -1e300, high: float = 1e300) -> float:
    return Range(f"its {name}", low, high).check(saved.get(name))


def _loaded(saved: _Fields) -> Design | SequentialTest | ChangeDetector:
    if not isinstance(signal := _parsed(saved, "signal", Printable), Signal | AnyOf):
        raise InputError("its signal is of the wrong kind.")
    noise, snr_db = _parsed(saved, "noise", Noise), SNR_DB.check(saved.get("snr_db"))
    noise._check_signals([signal])
    taps, threshold = _filter(saved, "taps", MAX_ORDER + 1, signal.iq), _number(saved, "threshold")
    settings = given if isinstance(given := saved.get("settings"), dict) else None
    target = replace(TARGET_ERROR, name="its target")
    if saved.get("kind") in ("sequential", "change"):
        predictor, offset = _filter(saved, "predictor", 65, signal.iq), _number(saved, "offset")
        parts = signal, snr_db, noise, taps, predictor, offset, _number(saved, "information", 0)
        if saved["kind"] == "change":
            return ChangeDetector(*parts, threshold, INTERVAL.check(saved.get("interval")), settings=settings)
        targets = target.check(saved.get("target")), FALSE_ALARM.check(saved.get("false_alarm"))
        limits = _number(saved, "threshold", 0), _number(saved, "lower", high=0)
        return SequentialTest(*parts, *limits, *targets, settings=settings)
    rule = re.fullmatch(r"(prior|false_alarm)=(\d[\d.]{0,24}(?:e-?\d{1,3})?)", str(saved.get("criterion")))
    if saved.get("kind") != "fixed" or not rule or rule[2].count(".") > 1:
        raise InputError("its kind or its criterion is missing or damaged.")
    criterion, b = (
        ThresholdCriterion(**{rule[1]: float(rule[2])}),
        _filter(saved, "coefficients", 65, signal.iq),
    )
    held = held_rule(b, threshold, signal.iq)
    n, doubt = SAMPLES.count(saved.get("n")), _number(saved, "threshold_error", 0)
    e0, e1, are = (
        math.inf if saved.get(name) is None else _number(saved, name, 0) for name in ("e0", "e1", "are")
    )
    return Design(
        Realisation._of(held, taps, n, threshold, doubt),
        signal,
        snr_db,
        noise,
        _parsed(saved, "detector", Detector),
        BITS.count(saved["bits"]) if "bits" in saved else None,
        criterion.prior,
        criterion.false_alarm,
        e0,
        e1,
        are,
        settings,
        target.check(saved["target"]) if "target" in saved else None,
    )


def load_design(source: str | os.PathLike[str] | TextIO) -> Design | SequentialTest | ChangeDetector:
    """Read a design that the page or `save` wrote as JSON, in this release or any earlier one.

    The taps, the coefficients and the threshold are the file's own, and are not computed again.

    Parameters
    ----------
    source : str, path-like or text file
        The file, by its path or open for reading.

    Returns
    -------
    Design, SequentialTest or ChangeDetector
        Whichever was saved, with its targets.

    Raises
    ------
    InputError
        If the file cannot be opened, is damaged, or is from a newer release.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Problem, Tuned, load_design
    >>> Problem(GaussMarkov(0.9), 0).design(Tuned(1), n=200, error=0.01).save("design.json")
    >>> design = load_design("design.json")
    >>> design.realisation.n, design.error
    (200, 0.01)
    """
    try:
        if isinstance(source, str | os.PathLike):
            with open(source, encoding="utf-8", errors="replace") as file:
                text = file.read(LARGEST_FILE)
        else:
            text = source.read(LARGEST_FILE)
        return _loaded(_migrated(_fields(text)))
    except OSError as error:
        raise InputError(f"Cannot open {shown(str(source))}: {error.strerror}.") from None
    except (InputError, UnicodeError) as error:
        raise InputError(f"The design cannot be loaded: {error}") from None
