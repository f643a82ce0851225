"""Design's Coefficients tab, and the choice of coefficients that other tabs share."""

from typing import NamedTuple

import numpy as np

from detection_core import Banded, Detector, InputError
from layouts.calls import lazy, named
from layouts.controls.settings import whole_range
from layouts.plotting import NAMES, detector_names
from layouts.results import Scenario
from layouts.views.design import coefficients as tab

from ...dispatch.controls import BadInput, Controls
from ...dispatch.lanes import Answer
from .. import solving
from ..asking import ask, run, scripted

_ROLES = {
    "tuned": "banded",
    "rounded": "banded",
    "ratio": "ratio",
    "robust": "robust",
    "robust_rounded": "robust",
}


def _typed(controls: Controls, scenario: Scenario, paper_threshold: bool) -> Banded:
    values = controls["typed"]
    try:
        detector = Banded(values, paper_threshold=paper_threshold)
    except InputError as error:
        raise BadInput(f"Your {error}", "typed") from None
    if isinstance(detector.coefficients[0], complex) and not scenario.signal.iq:
        raise BadInput("Your coefficients are complex. Choose I/Q samples under Receiver.", "typed")
    return detector


class Chosen(NamedTuple):
    """The detector that the user chose. `recipe` is what it was made from, and `bits` its rounding if any."""

    role: str
    label: str
    detector: Detector
    recipe: Detector
    bits: int | None = None


def chosen_detector(controls: Controls, scenario: Scenario) -> Chosen:
    use = controls["use"]
    if use not in _ROLES:
        typed = _typed(controls, scenario, paper_threshold=use == "typed")
        return Chosen("yours", "Yours", typed, typed)
    role = _ROLES[use]
    recipe = scenario.detector(role)
    if not use.endswith("rounded"):
        return Chosen(role, detector_names(scenario.m, [role])[role], recipe, recipe)
    bits = controls["bits"]
    rounded = solving.design(scenario, role).detector.rounded(bits)
    return Chosen(role, f"{NAMES[role]}, rounded", rounded, recipe, bits)


@scripted
def view(controls: Controls, _: object) -> Answer:
    scenario, criterion, bits, lengths = (
        controls.scenario(),
        controls.criterion(),
        controls["bits"],
        whole_range("bits"),
    )
    role = solving.buildable_role(scenario)
    banded = solving.design(scenario, role).detector
    by_bits = ask(lazy(scenario.problem).by_word_length(banded, lengths, criterion=criterion.name))
    shapes = {role: banded, "muted": banded.rounded(bits)}
    omega = named("omega", lazy(np.linspace)(-np.pi if scenario.signal.iq else 0, np.pi, 513))
    if controls["typed"]:
        shapes["yours"] = _typed(controls, scenario, paper_threshold=False)
    symbols = {name: run(lazy(each).symbol(omega)) for name, each in shapes.items()}
    if controls["typed"] and criterion.false_alarm is None:
        shapes["typed"] = _typed(controls, scenario, paper_threshold=True)
    results = {name: solving.scores(scenario.problem, each, criterion) for name, each in shapes.items()}
    scores = tab.score_table(scenario, results, bits, run(lazy(banded).integers(bits)))
    return Answer(
        figures={
            "typed-symbol": tab.symbols_figure(run(omega), symbols),
            "by-bits": tab.bits_figure(lengths, by_bits.are.tolist(), role, results[role].are, bits),
        },
        parts={"coefficients-scores": [*scores, *solving.notes(scenario, by_bits, *results.values())]},
    )
