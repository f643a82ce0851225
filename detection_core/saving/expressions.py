"""Reading back what `python()` wrote. Nothing is evaluated: only these classes and literals are known."""

import ast
from collections.abc import Callable

from .._support.messages import InputError
from ..design import Ratio, Robust, Tuned
from ..detectors import Banded, BandedRatio, Detector, Optimal, Simple
from ..noise import Noise
from ..signals import ARMA, IQ, AnyOf, BandLimited, Correlated, GaussMarkov, Resonance, Tabulated, Triangular

_SIGNALS = (ARMA, IQ, BandLimited, Correlated, GaussMarkov, Resonance, Tabulated, Triangular)
_KNOWN: dict[str, Callable[..., object]] = {
    each.__name__: each
    for each in (*_SIGNALS, AnyOf, Noise, Banded, BandedRatio, Optimal, Ratio, Robust, Simple, Tuned)
}
_LONGEST = 200_000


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


def parse_expression(name: str, text: object) -> object:
    """The value of an expression such as GaussMarkov(a=0.9)."""
    if not isinstance(text, str) or len(text) > _LONGEST:
        raise InputError(f"its {name} is missing or damaged.")
    try:
        return _built(ast.parse(text, mode="eval").body)
    except (SyntaxError, TypeError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"its {name} cannot be read: {str(error)[:160].rstrip('.')}.") from None
