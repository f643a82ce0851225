"""A design as JSON, a table, or a function for Python or MATLAB. Each is a pure function of the record."""

import json

from .heading import heading
from .record import Record, from_pairs

_FUNCTIONS = {"fixed": "banded_detector", "sequential": "sequential_test", "change": "change_detector"}


def _constants(record: Record) -> tuple[dict[str, float], dict[str, list[complex]]]:
    """The single numbers and the lists that a receiver needs."""
    if record["kind"] == "fixed":
        numbers, lists = {"n": record["n"], "threshold": record["threshold"]}, {"b": record["coefficients"]}
    else:
        numbers = {"threshold": record["threshold"], "offset": record["offset"]}
        numbers |= {"lower": record["lower"]} if "lower" in record else {}
        lists = {"predictor": record["predictor"]}
    return numbers, {
        name: from_pairs(each).tolist() for name, each in (lists | {"taps": record["taps"]}).items()
    }


def as_json(record: Record) -> str:
    return json.dumps(record, indent=2, allow_nan=False) + "\n"


def as_csv(record: Record) -> str:
    numbers, lists = _constants(record)
    named = {f"{name.removesuffix('s')}{at}": x for name, each in lists.items() for at, x in enumerate(each)}
    named |= numbers | {"noise_variance": record["noise_variance"], "snr_db": record["snr_db"]}
    if "target" in record:
        named["target"] = record["target"]
    if record["iq"]:
        rows = ["name,value,imaginary", *(f"{name},{z.real!r},{z.imag!r}" for name, z in named.items())]
    else:
        rows = ["name,value", *(f"{name},{value!r}" for name, value in named.items())]
    return "\n".join([heading(record, "#"), *rows, ""])


def _python_body(record: Record) -> tuple[str, str]:
    """What the function returns, and its statements once y is an array."""
    if record["kind"] == "fixed":
        # A record of zeros has no ratio.
        decision = "statistic >= THRESHOLD" + ("" if record["threshold"] else " and y.any()")
        return (
            "(signal present?, statistic) for N + len(TAPS) - 1 samples",
            f"""if y.shape != (N + len(TAPS) - 1,):
        raise ValueError(f"The threshold is for {{N + len(TAPS) - 1}} samples; got shape {{y.shape}}.")
    y = np.convolve(y, TAPS, "valid")
    statistic = B[0].real * np.vdot(y, y).real
    for lag in range(1, min(len(B), N)):
        statistic += 2 * (B[lag] * np.vdot(y[lag:], y[:-lag])).real
    return bool({decision}), float(statistic)""",
        )
    steps = """start = len(TAPS) - 1  # These samples only start the filter.
    u = np.convolve(np.r_[y, 0], TAPS)[start : len(y)]
    steps = abs(u) ** 2 - abs(np.convolve(np.r_[u, 0], PREDICTOR)[: len(u)]) ** 2 - OFFSET
    """
    if record["kind"] == "sequential":
        return (
            "(signal present?, samples used). The first is None if y ends before the test is sure",
            steps
            + """for used, total in enumerate(np.cumsum(steps).tolist(), start + 1):
        if not LOWER < total < THRESHOLD:
            return total >= THRESHOLD, used
    return None, len(y)""",
        )
    return (
        "the numbers of the samples that alarm, from 0. The sum starts afresh after each",
        steps
        + """total, alarms = 0.0, []
    for at, step in enumerate(steps.tolist(), start):
        total += step
        if total >= THRESHOLD:
            alarms.append(at)
        if not 0 < total < THRESHOLD:
            total = 0.0
    return alarms""",
    )


def as_python(record: Record) -> str:
    (numbers, lists), (returns, body), iq = _constants(record), _python_body(record), record["iq"]
    constants = [f"{name.upper()} = {value!r}\n" for name, value in numbers.items()] + [
        f"{name.upper()} = [\n" + "".join(f"    {value!r},\n" for value in values) + "]\n"
        for name, values in lists.items()
    ]
    return f'''{heading(record, "#")}
import numpy as np

{"".join(constants)}

def {_FUNCTIONS[record["kind"]]}(y):
    """Return {returns}."""
    if {"not " if iq else ""}np.iscomplexobj(y):
        raise ValueError("This detector is for {"complex I/Q" if iq else "real"} samples.")
    y = np.asarray(y, dtype={"complex" if iq else "float"})
    {body}
'''


def _matlab_list(values: list[complex]) -> str:
    texts = (f"complex({x.real!r}, {x.imag!r})" if isinstance(x, complex) else repr(x) for x in values)
    return "[" + ", ...\n       ".join(texts) + "]"


def _matlab_body(record: Record) -> tuple[str, str]:
    """What the function returns, and its statements once u holds the filtered samples."""
    if record["kind"] == "fixed":
        return (
            "[present, statistic]",
            f"""if numel(u) ~= n
    error('The threshold is for a vector of %d samples; got %d.', n + numel(taps) - 1, numel(y));
  end
  statistic = real(b(1) * (u' * u));
  for lag = 1:min(numel(b), n) - 1
    statistic = statistic + 2 * real(b(lag + 1) * (u(lag + 1:end)' * u(1:end - lag)));
  end
  present = statistic >= threshold{"" if record["threshold"] else " && any(u)"};""",
        )
    steps = "steps = abs(u) .^ 2 - abs(filter(predictor, 1, u)) .^ 2 - offset;\n  "
    if record["kind"] == "sequential":
        return (
            "[present, used]",
            steps
            + """totals = cumsum(steps);
  at = find(totals >= threshold | totals <= lower, 1);
  present = totals(at) >= threshold;  % Empty if y ends before the test is sure.
  used = min([at + numel(taps) - 1, numel(y)]);""",
        )
    return (
        "alarms",
        steps
        + """total = 0;
  alarms = [];  % Indices into y.
  for at = 1:numel(steps)
    total = total + steps(at);
    if total >= threshold
      alarms(end + 1) = at + numel(taps) - 1;
    end
    if total <= 0 || total >= threshold
      total = 0;
    end
  end""",
    )


def as_matlab(record: Record) -> str:
    (numbers, lists), (returns, body) = _constants(record), _matlab_body(record)
    constants = [f"  {name} = {value!r};\n" for name, value in numbers.items()]
    constants += [f"  {name} = {_matlab_list(values)};\n" for name, values in lists.items()]
    refused, kind = ("~isvector(y)", "") if record["iq"] else ("~isvector(y) || ~isreal(y)", " real")
    return f"""function {returns} = {_FUNCTIONS[record["kind"]]}(y)
{heading(record, "%")}
{"".join(constants)}  if {refused}
    error('This detector is for a vector of{kind} samples.');
  end
  u = filter(taps, 1, double(y(:)));
  u = u(numel(taps):end);
  {body}
end
"""
