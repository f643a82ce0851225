"""Python that reproduces a view's numbers with the library, for "Copy Python"."""

import re
from textwrap import fill

import detection_core

from .results import Scenario, Sweep


def snippet(body: str, scenario: Scenario | None = None) -> str:
    """A runnable script: the imports that it needs, the scenario's `signal`, `snr_db` and `tuned`,
    then the body.
    """
    if scenario:
        signal = fill(f"signal = {scenario.signal!r}", 100, subsequent_indent="    ", break_on_hyphens=False)
        tuned = f"tuned = Tuned(m={scenario.m}, nonnegative={scenario.nonnegative})"
        body = f"{signal}\nsnr_db = {scenario.snr_db!r}\n{tuned}\n\n{body.strip()}"
    names = sorted(set(re.findall(r"(\w+)\(", body)) & set(detection_core.__all__))
    numpy = "import numpy as np\n" if "np." in body else ""
    header = (
        f"# Detection Explorer {detection_core.__version__}\n{numpy}from "
        f"detection_core import {', '.join(names)}"
    )
    return f"{header}\n\n{body.strip()}\n"


def swept(sweep: Sweep, scenario: Scenario) -> tuple[str, str]:
    """A line that defines the x values, and the `signal, snr_db` arguments of a curve over them."""
    values = fill(f"x = {list(sweep.values)!r}", 100, subsequent_indent="     ", break_on_hyphens=False)
    if sweep.setting == "snr":
        return values, "signal, x"
    return values, f"[{type(scenario.signal).__name__}(value) for value in x], snr_db"
