"""A design as a file. Each format is a pure function of the record that the JSON holds."""

import json
from collections.abc import Callable
from textwrap import wrap
from typing import Any

Record = dict[str, Any]


def _specification(record: Record, mark: str) -> str:
    lines = [
        f"Banded detector from Detection Explorer {record['made_with']}.",
        f"Signal: {record['signal']}",
        f"SNR: {record['snr_db']!r} dB. Noise variance: {record['noise_variance']!r}. Record length: "
        f"{record['n']}.",
        f"Threshold: set by {record['criterion']}, to within {record['threshold_error']:.1e}.",
    ]
    if "integers" in record:
        lines.append(f"The coefficients are the integers {record['integers']} times {record['step']!r}.")
    return "\n".join(f"{mark} {part}" for line in lines for part in wrap(line, 100, break_on_hyphens=False))


def as_json(record: Record) -> str:
    return json.dumps(record, indent=2, allow_nan=False) + "\n"


def as_csv(record: Record) -> str:
    rows = [f"b{lag},{b!r}" for lag, b in enumerate(record["coefficients"])]
    rows += [f"{name},{record[name]!r}" for name in ("threshold", "n", "noise_variance", "snr_db")]
    return "\n".join([_specification(record, "#"), "name,value", *rows, ""])


def as_python(record: Record) -> str:
    coefficients = "".join(f"    {b!r},\n" for b in record["coefficients"])
    return f'''{_specification(record, "#")}
import numpy as np

N = {record["n"]}
THRESHOLD = {record["threshold"]!r}
B = [
{coefficients}]


def banded_detector(y):
    """Return (signal present?, statistic) for a record of N samples."""
    y = np.asarray(y, dtype=float)
    if y.shape != (N,):
        raise ValueError(f"The threshold is for {{N}} samples; got shape {{y.shape}}.")
    statistic = B[0] * (y @ y)
    for lag in range(1, min(len(B), N)):
        statistic += 2 * B[lag] * (y[lag:] @ y[:-lag])
    return bool(statistic >= THRESHOLD), float(statistic)
'''


def as_matlab(record: Record) -> str:
    coefficients = ", ...\n       ".join(map(repr, record["coefficients"]))
    return f"""function [present, statistic] = banded_detector(y)
{_specification(record, "%")}
  n = {record["n"]};
  threshold = {record["threshold"]!r};
  b = [{coefficients}];
  if ~isvector(y) || numel(y) ~= n
    error('The threshold is for a vector of %d samples; got %d.', n, numel(y));
  end
  y = double(y(:));
  statistic = b(1) * (y' * y);
  for lag = 1:min(numel(b), n) - 1
    statistic = statistic + 2 * b(lag + 1) * (y(lag + 1:end)' * y(1:end - lag));
  end
  present = statistic >= threshold;
end
"""


WRITERS: dict[str, Callable[[Record], str]] = {
    "json": as_json,
    "csv": as_csv,
    "py": as_python,
    "m": as_matlab,
}
