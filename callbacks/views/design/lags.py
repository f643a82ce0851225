"""Design's Lags tab."""

from detection_core import Simple, Tuned
from layouts.controls.settings import whole_range
from layouts.snippets import snippet
from layouts.views.compare import level_note
from layouts.views.design import lags as tab

from ...dispatch.controls import Controls
from ...dispatch.lanes import Answer
from .. import exponents


def view(controls: Controls, _: object) -> Answer:
    scenario, goal, widths = controls.scenario(), controls["goal"], whole_range("m")
    designs = [exponents.at(scenario, Tuned(m, scenario.nonnegative)) for m in widths]
    ares = [each["are"] for each in designs]
    smallest = next((m for m in widths if ares[m] >= goal), None)
    code = f"""
are = problem.by_bandwidth({widths[-1]}, tuned.nonnegative).are
simple = error_exponents(signal, snr_db, Simple(), noise=noise).are
plots["Efficiency against lags"] = {{"m": range(are.size), "tuned": are, "simple": [simple] * are.size}}
smallest = smallest_bandwidth(signal, snr_db, {goal!r}, {widths[-1]}, tuned.nonnegative, noise=noise)
print("smallest m", smallest)
"""
    simple = exponents.at(scenario, Simple())["are"]
    return Answer(
        figures={"by-bandwidth": tab.bandwidth_figure(ares, simple, goal, scenario.m)},
        parts={
            "bandwidth-sentence": [
                tab.bandwidth_sentence(ares, goal, smallest),
                *level_note(scenario),
                *exponents.cautions(*designs),
            ],
            "bandwidth-table": tab.bandwidth_table(ares, smallest, scenario.signal.iq),
        },
        python=snippet(code, scenario),
    )
