"""A design as a file. Each format is a pure function of the record that the JSON holds."""

import json
from collections.abc import Callable
from textwrap import wrap

from .record import SavedDesign, from_pairs


def _raw_length(record: SavedDesign) -> int:
    return record["n"] + len(record.get("taps", [1])) - 1


def _lists(record: SavedDesign) -> tuple[list[complex], list[complex], bool]:
    """The taps, which version 1 has none of, the coefficients, and whether the samples are I/Q."""
    coefficients = from_pairs(record["coefficients"]).tolist()
    return from_pairs(record.get("taps", [])).tolist(), coefficients, isinstance(coefficients[0], complex)


def _specification(record: SavedDesign, mark: str) -> str:
    lines = [
        f"Banded detector from Detection Explorer {record['made_with']}.",
        f"Signal: {record['signal']}",
        f"SNR: {record['snr_db']!r} dB. Noise variance: {record['noise_variance']!r}. Record length: "
        f"{record['n']}.",
        f"Threshold: set by {record['criterion']}, to within {record['threshold_error']:.1e}.",
    ]
    if "taps" in record:
        lines += [
            f"Noise: {record['noise']}",
            f"Detector: {record['detector']}",
            f"A record is {_raw_length(record)} samples. Filter it by the taps, and score the last n.",
        ]
    if "integers" in record:
        lines.append(f"The coefficients are the integers {record['integers']} times {record['step']!r}.")
    if "target" in record:
        verdict = "meets" if record.get("meets_target") else "MISSES"
        what = "an average error" if record["criterion"].startswith("prior") else "a miss probability"
        lines.append(f"Target: {what} of at most {record['target']!r}, which this design {verdict}.")
    lines += [f"Warning: {each}" for each in record.get("warnings", [])]
    return "\n".join(f"{mark} {part}" for line in lines for part in wrap(line, 100, break_on_hyphens=False))


def as_json(record: SavedDesign) -> str:
    return json.dumps(record, indent=2, allow_nan=False) + "\n"


def as_csv(record: SavedDesign) -> str:
    taps, coefficients, iq = _lists(record)
    named = {f"b{lag}": b for lag, b in enumerate(coefficients)} | {
        f"tap{at}": tap for at, tap in enumerate(taps)
    }
    named |= {"threshold": record["threshold"], "n": record["n"]}
    named |= {"noise_variance": record["noise_variance"], "snr_db": record["snr_db"]}
    if "target" in record:
        named["target"] = record["target"]
    if iq:
        rows = ["name,value,imaginary", *(f"{name},{z.real!r},{z.imag!r}" for name, z in named.items())]
    else:
        rows = ["name,value", *(f"{name},{value!r}" for name, value in named.items())]
    return "\n".join([_specification(record, "#"), *rows, ""])


def as_python(record: SavedDesign) -> str:
    taps, coefficients, iq = _lists(record)
    lists = {"TAPS": taps, "B": coefficients}
    constants = "".join(
        f"{name} = [\n" + "".join(f"    {value!r},\n" for value in values) + "]\n"
        for name, values in lists.items()
        if values
    )
    length = "N + len(TAPS) - 1" if taps else "N"
    whiten = '    y = np.convolve(y, TAPS, "valid")\n' if taps else ""
    if iq:
        energy, product = "B[0].real * np.vdot(y, y).real", "(B[lag] * np.vdot(y[lag:], y[:-lag])).real"
    else:
        energy, product = "B[0] * (y @ y)", "B[lag] * (y[lag:] @ y[:-lag])"
    # A record of zeros has no ratio.
    decision = "statistic >= THRESHOLD" + ("" if record["threshold"] else " and y.any()")
    return f'''{_specification(record, "#")}
import numpy as np

N = {record["n"]}
THRESHOLD = {record["threshold"]!r}
{constants}

def banded_detector(y):
    """Return (signal present?, statistic) for {length} samples."""
    if {"not " if iq else ""}np.iscomplexobj(y):
        raise ValueError("This detector is for {"complex I/Q" if iq else "real"} samples.")
    y = np.asarray(y, dtype={"complex" if iq else "float"})
    if y.shape != ({length},):
        raise ValueError(f"The threshold is for {{{length}}} samples; got shape {{y.shape}}.")
{whiten}    statistic = {energy}
    for lag in range(1, min(len(B), N)):
        statistic += 2 * {product}
    return bool({decision}), float(statistic)
'''


def _matlab_list(values: list[complex]) -> str:
    texts = (
        f"complex({each.real!r}, {each.imag!r})" if isinstance(each, complex) else repr(each)
        for each in values
    )
    return "[" + ", ...\n       ".join(texts) + "]"


def as_matlab(record: SavedDesign) -> str:
    taps, coefficients, iq = _lists(record)
    length = "n + numel(taps) - 1" if taps else "n"
    constants = f"  taps = {_matlab_list(taps)};\n" if taps else ""
    check = "" if iq else "  if ~isreal(y)\n    error('This detector is for real samples.');\n  end\n"
    whiten = "  y = filter(taps, 1, y);\n  y = y(numel(taps):end);\n" if taps else ""
    return f"""function [present, statistic] = banded_detector(y)
{_specification(record, "%")}
  n = {record["n"]};
  threshold = {record["threshold"]!r};
{constants}  b = {_matlab_list(coefficients)};
  if ~isvector(y) || numel(y) ~= {length}
    error('The threshold is for a vector of %d samples; got %d.', {length}, numel(y));
  end
{check}  y = double(y(:));
{whiten}  statistic = real(b(1) * (y' * y));
  for lag = 1:min(numel(b), n) - 1
    statistic = statistic + 2 * real(b(lag + 1) * (y(lag + 1:end)' * y(1:end - lag)));
  end
  present = statistic >= threshold{"" if record["threshold"] else " && any(y)"};
end
"""


WRITERS: dict[str, Callable[[SavedDesign], str]] = {
    "json": as_json,
    "csv": as_csv,
    "py": as_python,
    "m": as_matlab,
}
