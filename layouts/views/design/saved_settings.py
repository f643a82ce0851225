"""The page's settings for a design that the library saved."""

from detection_core import (
    ARMA,
    IQ,
    AnyOf,
    Banded,
    BandLimited,
    ChangeDetector,
    Design,
    GaussMarkov,
    InputError,
    Noise,
    Ratio,
    Resonance,
    Robust,
    SequentialTest,
    Signal,
    Triangular,
    Tuned,
)

from ...controls import model_text
from ...controls.number_lists import list_text
from ...controls.settings import RANGED
from ...formatting import listed

Settings = dict[str, str | float | bool | None]
Saved = Design | SequentialTest | ChangeDetector
IN_PYTHON = (
    "The file itself is sound. In Python, design = load_design(path) opens it whole, "
    'design.realisation.decide(samples) applies it, and design.save("detector.m") exports it.'
)


def _file(signal: Signal) -> str:
    try:
        text = model_text.encode(signal)
    except TypeError:
        text = ""
    if model_text.decode(text) != signal:
        raise InputError(f"the page has no controls for {signal!r}. {IN_PYTHON}")
    return text


def signal_settings(signal: Signal) -> Settings:
    """The sidebar's settings for this signal, including those for I/Q."""
    match signal:
        case IQ(inner, centre) if not isinstance(inner, IQ):
            return signal_settings(inner) | {"samples": "iq", "centre": centre}
        case GaussMarkov(a) if 0 <= a <= 0.999:
            return {"signal": "gauss_markov", "a": a}
        case GaussMarkov(a):
            return {"signal": "arma", "ma": "1", "ar": list_text([1.0, -a])}
        case Triangular(M):
            return {"signal": "triangular", "M": M}
        case Resonance(frequency, sharpness):
            return {"signal": "resonance", "frequency": frequency, "sharpness": sharpness}
        case BandLimited(low=low, high=high):
            return {"signal": "band_limited", "low": low, "high": high}
        case ARMA(b, a) if len(b) > 1 or len(a) <= 3:
            return {"signal": "arma", "ma": list_text(b), "ar": list_text(a)}
    return {"signal": "file", "model": _file(signal)}


def _set_settings(signals: AnyOf) -> Settings:
    """The settings of the nominal signal, and the ends of each range."""
    if not signals.ranges:
        raise InputError(
            f"it is for a list of {len(signals.signals):,} signals, and the page can hold only one signal "
            f"with ranges, so it would show the errors of another design. {IN_PYTHON}"
        )
    if others := [name for name in signals.ranges if name not in RANGED]:
        raise InputError(
            f"it is for a range of {listed(others)}, and the page has ranges only for "
            f"{listed(list(RANGED))}. {IN_PYTHON}"
        )
    settings = signal_settings(signals.nominal or signals.signals[0])
    for name, (low, high) in signals.ranges.items():
        settings |= {f"{name}_low": low, f"{name}_high": high}
    return settings


def _noise_settings(noise: Noise) -> Settings:
    settings: Settings = {
        "variance": noise.variance,
        "uncertainty": noise.uncertainty_db,
        "ripple": noise.ripple_db,
    }
    if isinstance(noise.shape, GaussMarkov):
        return settings | {"noise": "markov", "noise_a": noise.shape.a}
    if noise.shape is None and not noise.fitted_samples:
        return settings
    model = _file(noise.shape or ARMA()) + model_text.residual_text(noise)
    return settings | {"noise": "file", "noise_model": model, "noise_samples": noise.fitted_samples or 0}


def problem_settings(design: Saved) -> Settings:
    """What a design is for, apart from the choice of a fixed-length detector."""
    signal = design.signal
    settings = _set_settings(signal) if isinstance(signal, AnyOf) else signal_settings(signal)
    settings |= _noise_settings(design.noise) | {"snr": design.snr_db}
    if isinstance(design, ChangeDetector):
        return settings | {"m": design.m, "interval": design.interval}
    settings |= {"error": design.error} if design.error else {}
    settings |= {"rule": "false_alarm", "alpha": design.false_alarm} if design.false_alarm else {}
    if isinstance(design, SequentialTest):
        return settings | {"m": design.m}
    return settings | {"n": design.realisation.n, "prior": design.prior}


def settings_for(design: Saved) -> Settings:
    settings = problem_settings(design)
    if not isinstance(design, Design):
        return settings
    settings |= {"bits": bits} if (bits := design.bits) else {}
    match design.detector:
        case Tuned(m, nonnegative):
            return settings | {"m": m, "nonnegative": nonnegative, "use": "rounded" if bits else "tuned"}
        case Robust(m):
            return settings | {"m": m, "use": "robust_rounded" if bits else "robust"}
        case Ratio(m):
            return settings | {"m": m, "use": "ratio"}
    assert design.realisation.coefficients is not None
    typed = Banded(design.realisation.coefficients.tolist()).coefficients
    is_best = isinstance(design.detector, Banded) and not design.detector.paper_threshold
    return settings | {"use": "yours" if is_best else "typed", "typed": list_text(typed)}
