"""The comment at the top of each export, which says what the design is for and what it promises."""

from collections.abc import Iterable
from textwrap import wrap

from .record import FixedRecord, Record, RunningRecord

_TITLES = {"fixed": "Banded detector", "sequential": "Sequential test", "change": "Change detector (CUSUM)"}


def _flatness(ripple_db: float) -> str:
    if not ripple_db:
        return "Ripple tolerated: none. The errors are over twice their targets already."
    return (
        f"Ripple tolerated: +/-{ripple_db:g} dB. While the noise's spectrum keeps that close to the shape "
        "below, the errors stay under twice their targets."
    )


def _fixed(record: FixedRecord) -> Iterable[str]:
    n = record["n"]
    yield f"Detector: {record['detector']}"
    yield f"Threshold: set by {record['criterion']}, to within {record['threshold_error']:.1e}."
    if order := len(record["taps"]) - 1:
        yield f"A record is {n + order} samples. Filter it by the taps, and score the last {n}."
    else:
        yield f"A record is {n} samples. Multiply it by the one tap, and score it."
    if "integers" in record:
        yield f"The coefficients are the integers {record['integers']} times {record['step']!r}."
    if "target" in record:
        verdict = "meets" if record["meets_target"] else "MISSES"
        what = "an average error" if record["criterion"].startswith("prior") else "a miss probability"
        yield f"Target: {what} of at most {record['target']!r}, which this design {verdict}."


def _rough(simulated: float) -> str:
    return f"{float(f'{simulated:.2g}'):,.15g}"


def _running(record: RunningRecord) -> Iterable[str]:
    yield "Filter the samples by the taps to get u, and u by the predictor to get e."
    yield "Each sample adds |u|^2 - |e|^2 - offset to the sum."
    if record["kind"] == "sequential":
        idle, active = map(_rough, record["mean_samples"])
        yield f"Targets: false alarms of {record['false_alarm']!r}, and misses of {record['target']!r}."
        yield f"It takes about {idle} samples on average in noise, and {active} with the signal."
    else:
        yield f"Target: a mean of {record['interval']:,.12g} samples or more between false alarms."
        yield f"It alarms about {_rough(record['delay'])} samples after the onset, on average."


def heading(record: Record, mark: str, more: Iterable[str] = ()) -> str:
    """Lines that each start with the language's mark for a comment."""
    lines = [
        f"{_TITLES[record['kind']]} from Detection Explorer {record['made_with']} ({record['checksum']}).",
        _flatness(record["ripple_tolerated_db"]),
        *(f"Warning: {each}" for each in record["warnings"]),
        f"Signal: {record['signal']}",
        f"SNR: {record['snr_db']!r} dB. Noise variance: {record['noise_variance']!r}.",
        f"Noise: {record['noise']}",
        *(_fixed(record) if record["kind"] == "fixed" else _running(record)),
    ]
    parts = [part for line in lines for part in wrap(line, 77, break_on_hyphens=False)]
    parts += [part for line in more for part in wrap(line, 77) or [""]]
    return "\n".join(f"{mark} {part}".rstrip() for part in parts)
