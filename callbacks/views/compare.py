"""The Compare view, and pinning."""

import json
from dataclasses import replace
from typing import Any

from layouts.controls.families import steps
from layouts.controls.settings import MOST_PINS
from layouts.results import ByDetector, Scenario, Sweep, coefficients_of
from layouts.views import compare

from ..dispatch.controls import SNR_TITLE, BadInput, Controls, correlation_sweep
from ..dispatch.lanes import Answer
from . import exponents

_SNRS = tuple(steps(-20.0, 40.0, 1.0))


def curves(scenario: Scenario, sweep: Sweep, *names: str) -> ByDetector:
    """The curves of the optimal detector and of those named."""
    detectors, points, noise = (
        exponents.detectors(scenario),
        exponents.along(scenario, sweep),
        scenario.receiver.nominal,
    )
    return exponents.with_optimal({name: exponents.curve(*points, detectors[name], noise) for name in names})


def _is_slow(scenario: Scenario, sweep: Sweep) -> bool:
    banded, noise = exponents.detectors(scenario)["banded"], scenario.receiver.nominal
    costly = scenario.family.costly or scenario.receiver.coloured
    return costly and not exponents.curve.is_ready(*exponents.along(scenario, sweep), banded, noise)


def view(controls: Controls, token: Any) -> Answer:
    scenario, pins, log = controls.scenario(), controls.pins(), controls["scale"] == "log"
    if scenario.family.sweep and controls["x"] == "correlation":
        sweep, paper = correlation_sweep(scenario, scenario.family.sweep), controls["paper"]
    else:
        sweep, paper = Sweep("snr", SNR_TITLE, _SNRS, scenario.snr_db), False
    others = [replace(scenario, snr_db=snr_db) for snr_db in compare.PAPER_SNRS] if paper else []
    fitting = [pin if sweep.setting == "snr" or pin.family is scenario.family else None for pin in pins]
    # The cheap curves go first. At m ≤ 1 the tuned curve is cheap too, if it is the only one.
    wanted = [scenario, *others, *filter(None, fitting)]
    early = (
        token is None
        and (scenario.m > 1 or len(wanted) > 1)
        and any(_is_slow(each, sweep) for each in wanted)
    )
    names = ("simple",) if early else ("simple", "banded")

    detectors = exponents.detectors(scenario)
    main, point = exponents.with_marked_point(scenario, sweep, {name: detectors[name] for name in names})
    point = point if "banded" in point else point | {"banded": exponents.tuned(scenario)}
    main, point = exponents.with_optimal(main), exponents.with_optimal(point)
    by_snr: dict[float | None, ByDetector] = {None: main}
    by_snr |= {each.snr_db: curves(each, sweep, *names) for each in others}
    pinned = [curves(pin, sweep, *names) if pin else None for pin in fitting]
    coefficients = coefficients_of(point["banded"])
    shown = [
        result for group in (point, *by_snr.values(), *filter(None, pinned)) for result in group.values()
    ]
    return Answer(
        figures={
            "exponents": compare.exponents_figure(sweep, main, scenario.m, point, log, pinned),
            "efficiency": compare.efficiency_figure(sweep, by_snr, scenario.m, point, log, pinned),
            "coefficients": compare.coefficients_figure(coefficients),
        },
        parts={
            "compare-sentence": [
                compare.sentence(scenario, point),
                *compare.level_note(scenario),
                *exponents.cautions(*shown),
            ],
            "compare-values": compare.values(point, scenario.m),
            "compare-coefficients": compare.coefficient_list(coefficients),
            "compare-pins": compare.pin_bar(pins, pinned),
        },
        python=compare.python(scenario, sweep, paper, fitting),
        next="tuned curves" if early else None,
    )


def _with_pins(pins: list[dict[str, Any]]) -> Answer:
    return Answer(patch={"pins": json.dumps(pins, separators=(",", ":")) if pins else ""})


def pin(controls: Controls, _: str) -> Answer:
    controls.scenario()
    settings, pins = controls.saved(), controls["pins"]
    return _with_pins(pins if settings in pins else [*pins, settings][-MOST_PINS:])


def unpin(controls: Controls, position: str) -> Answer:
    if position not in map(str, range(MOST_PINS)):
        raise BadInput(f"A pin’s position must be from 0 to {MOST_PINS - 1}.")
    return _with_pins([each for at, each in enumerate(controls["pins"]) if at != int(position)])
