"""The Simulate button, a tenth of a second at each step. The tally travels in the token."""

from functools import partial

from layouts.calls import lazy
from layouts.controls.settings import LONGEST_SIMULATED, SIMULATION_BUDGET
from layouts.plotting import detector_names
from layouts.views import simulation
from layouts.widgets import progress

from ..dispatch.controls import BadInput, Controls
from ..dispatch.lanes import Answer
from . import solving
from .asking import one_in_steps, scripted


@scripted
def run(controls: Controls, token: object) -> Answer:
    n, seed = controls["n"], controls["seed"]
    if n > LONGEST_SIMULATED:
        raise BadInput(f"A simulated record has at most {LONGEST_SIMULATED:,} samples, and n is {n:,}.")
    total = min(controls["trials"], SIMULATION_BUDGET // n)
    scenario, criterion = controls.scenario(), controls.criterion()
    detectors = solving.detectors(scenario, ratio=True)
    labels = detector_names(scenario.m, detectors)
    lengths = sorted({max(n // share, 1) for share in (1, 2, 4)})
    call = partial(
        lazy(scenario.problem).tally, [*detectors.values()], lengths, total, seed, **criterion.arguments
    )
    tally = one_in_steps(call, token, lambda found: found.done == total)
    rates = {name: (tally.rate(row, -1, 0), tally.rate(row, -1, 1)) for row, name in enumerate(detectors)}
    points = [
        trace
        for row, name in enumerate(detectors)
        for trace in simulation.error_points(
            name, labels[name], lengths, [tally.judged(row, at) for at in range(len(lengths))]
        )
    ]
    most = ", the most for this n" if total < controls["trials"] else ""
    return Answer(
        figures={"histograms": simulation.histogram_figure(tally, labels, scenario.signal.iq)},
        overlays={
            "errors": points,
            "roc": [simulation.roc_point(name, labels[name], *pair) for name, pair in rates.items()],
        },
        parts={
            "simulation-table": simulation.result_table(rates, tally.done, n, labels, scenario.worst),
            "simulation-progress": progress(f"{tally.done:,} of {total:,} trials{most}", tally.done, total),
        },
        next=None if tally.done == total else tally.progress,
    )
