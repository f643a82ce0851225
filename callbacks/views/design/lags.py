"""Design's Lags tab."""

from dataclasses import replace

from detection_core import Simple, Tuned
from layouts.controls.settings import whole_range
from layouts.plotting import NAMES
from layouts.results import ByLags, Scenario
from layouts.snippets import BY_LAGS, snippet
from layouts.views import worst_case
from layouts.views.design import lags as tab
from layouts.widgets import progress, unconverged

from ...dispatch.controls import Controls
from ...dispatch.lanes import Answer
from .. import exponents
from ..steps import Row, advance


def _known(scenario: Scenario, goal: float) -> Answer:
    widths = whole_range("m")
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
                *exponents.cautions(*designs),
            ],
            "bandwidth-progress": None,
            "bandwidth-table": tab.bandwidth_table(ares, smallest, scenario.signal.iq),
        },
        python=snippet(code, scenario),
    )


def _worst_case(scenario: Scenario, goal: float, token: object) -> Answer:
    widths, roles = whole_range("m"), exponents.banded_roles(scenario)

    def efficiency(m: int, role: str) -> float | None:
        if role == "ratio" and m == 0:
            return None
        found = exponents.at(scenario, exponents.detector(replace(scenario, m=m), role))
        return found["are"] if found["converged"] else None

    def row(m: int) -> Row:
        return [efficiency(m, role) for role in roles]

    rows = advance(widths, row, token, width=len(roles), largest=2)
    ares: ByLags = {role: [each[at] for each in rows] for at, role in enumerate(roles)}
    finished, simple = len(rows) == len(widths), exponents.at(scenario, Simple())["are"]
    sentence = [
        tab.worst_case_sentence(scenario, ares["robust"], goal) if finished else worst_case.waiting(scenario)
    ]
    if any(None in each[1:] for each in ares.values()):
        sentence.append(unconverged())
    code = f"""
ares = plots["Worst-case efficiency against lags"] = {{"m": {widths}}}
ares["Simple"] = [problem.exponents([Simple()], worst_case=True).are[0]] * {len(widths)}
""" + "".join(
        f"""ares["{NAMES[role]}"] = {"[None] + " if role == "ratio" else ""}problem.exponents(
    [{BY_LAGS[role]} for m in {widths[1:] if role == "ratio" else widths}], worst_case=True
).are.tolist()
"""
        for role in roles
    )
    return Answer(
        figures={"by-bandwidth": tab.worst_case_figure(ares, simple, goal, scenario.m, widths[-1])},
        parts={
            "bandwidth-sentence": sentence + worst_case.nominal_notes(scenario),
            "bandwidth-progress": None if finished else progress("Designing", len(rows), len(widths)),
            "bandwidth-table": tab.worst_case_table(ares, goal, scenario.signal.iq),
        },
        python=snippet(code, scenario),
        next=None if finished else rows,
    )


def view(controls: Controls, token: object) -> Answer:
    scenario, goal = controls.scenario(), controls["goal"]
    return _worst_case(scenario, goal, token) if scenario.uncertain else _known(scenario, goal)
