"""Python that reproduces a view's numbers with the library, for "Copy Python".

A script puts the data of each plot in `plots`, under the plot's title, and prints it.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from textwrap import fill

import detection_core
from detection_core import studies

from .results import Scenario, Sweep

# The banded detectors, in a script that loops over m.
BY_LAGS = {"banded": "Tuned(m, tuned.nonnegative)", "ratio": "Ratio(m)", "robust": "Robust(m)"}
_PRINT_PLOTS = """
for title, series in plots.items():
    print(title)
    for name, values in series.items():
        print(" ", name, np.asarray(values).tolist())"""


@lru_cache(maxsize=256)
def wrapped(line: str) -> str:
    """A long line of Python with brackets in it, folded."""
    return fill(line, 100, subsequent_indent="    ", break_on_hyphens=False) if len(line) > 100 else line


def recipe(scenario: Scenario, role: str) -> str:
    """A detector as the script names it."""
    banded = {"banded": "tuned", "ratio": f"Ratio({max(scenario.m, 1)})", "robust": f"Robust({scenario.m})"}
    return banded.get(role) or f"{role.capitalize()}()"


def recipes(scenario: Scenario, roles: Iterable[str]) -> str:
    """A line that lists these detectors."""
    return f"detectors = [{', '.join(recipe(scenario, role) for role in roles)}]"


def _setting_up(body: str, scenario: Scenario) -> str:
    noise = scenario.receiver.noise
    lines = [wrapped(f"signal = {scenario.signals.python()}"), f"snr_db = {scenario.snr_db!r}"]
    lines += [wrapped(f"noise = {noise.python()}")] if noise else []
    lines += [f"tuned = Tuned(m={scenario.m}, nonnegative={scenario.nonnegative})"]
    lines += ["problem = Problem(signal, snr_db, noise=noise)"] if "problem." in body else []
    script = "\n".join([*lines, "", body])
    if not scenario.uncertain:
        script = script.replace(", worst_case=True", "")
    return script if noise else script.replace(", noise=noise", "")


def snippet(body: str, scenario: Scenario | None = None, continues: bool = False) -> str:
    """A runnable script: the imports that it needs, the scenario, and then the body.

    The body may use `signal`, `snr_db`, `tuned` and `problem`. Its ", noise=noise" arguments are dropped
    if the noise is the paper's, and its ", worst_case=True" if nothing is uncertain. A script that
    `continues` follows another, and adds one plot to that one's.
    """
    body = body.strip()
    if continues:
        body += "\n" + _PRINT_PLOTS.replace("plots.items()", "list(plots.items())[-1:]")
    elif "plots[" in body:
        body = f"plots = {{}}\n{body}\n{_PRINT_PLOTS}"
    body = _setting_up(body, scenario) if scenario else body
    called = set(re.findall(r"\b([A-Za-z_]+)(?:\.between)?\(", body))
    lines = [f"# Detection Explorer {detection_core.__version__}"]
    if "np." in body:
        lines.append("import numpy as np")
    for module in (detection_core, studies):
        if names := sorted(called.intersection(module.__all__)):
            lines.append(f"from {module.__name__} import {', '.join(names)}")
    script = "\n".join([*lines, "", body, ""])
    return f"\n{script}" if continues else script


@lru_cache(maxsize=64)
def values(name: str, numbers: tuple[float, ...]) -> str:
    """A line that defines a list."""
    return wrapped(f"{name} = {list(numbers)!r}")


def family_of(scenario: Scenario) -> str:
    """What the scenario's signal may be, with the nominal value of its measure of correlation at `value`."""

    def signal(parameter: object, centre: float | None) -> str:
        model = f"{scenario.family.build.__name__}({parameter})"
        return model if centre is None else f"IQ({model}, {centre!r})"

    centre = scenario.receiver.centre
    if not scenario.ranges:
        return signal("value", centre)
    parameters = scenario.parameter_range[1:] if scenario.parameter_range else ("value", "value")
    centres = scenario.centre_range[1:] if scenario.centre_range else (centre, centre)
    return f"AnyOf.between({', '.join(map(signal, parameters, centres))}, nominal={signal('value', centre)})"


def swept(sweep: Sweep, scenario: Scenario) -> tuple[str, str]:
    """Lines that define the x values, and the `signal, snr_db` arguments of a curve over them."""
    if sweep.setting == "snr":
        return values("x", tuple(sweep.values)), "signal, x"
    return (
        f"{values('x', tuple(sweep.values))}\nsignals = [{family_of(scenario)} for value in x]",
        "signals, snr_db",
    )
