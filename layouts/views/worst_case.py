"""The words in which every view ranks the detectors, and says why one fails."""

import math
from collections.abc import Mapping, Sequence

from dash import html

from detection_core import IQ
from detection_core.studies import Case, Needed

from .. import formatting as fmt
from ..controls.settings import number
from ..plotting import NAMES
from ..results import Criterion, Scenario
from ..widgets import button, note, strong

Walls = dict[str, float | None]

# Why one detector, or several, never reach a target, by the library's code for the cause.
FAILURES = {
    "beyond-wall": ("is beyond its SNR wall", "are beyond their SNR walls"),
    "cases-clash": ("cannot tell the cases apart", "cannot tell the cases apart"),
    "threshold-fails": ("fails at its usual threshold", "fail at their usual thresholds"),
    "short-noise-fit": ("needs a longer recording of the noise", "need a longer recording of the noise"),
    "out-of-reach": ("needs over 10⁹ samples", "need over 10⁹ samples"),
}


def wall_text(wall: float | None) -> str:
    return "none" if wall is None else "any SNR" if wall == math.inf else fmt.decibels(wall)


def name(role: str) -> str:
    return NAMES.get(role, "typed").lower()


def waiting(scenario: Scenario) -> html.P:
    """A headline for as long as each m is being tried."""
    return html.P(f"Trying each bandwidth{scenario.worst}…", className="waiting")


def ranking(figures: Mapping[str, str], unit: str) -> str:
    """Such as "the robust detector needs 9 samples, the ratio one 12 and the tuned one 30"."""
    (best, least), *others = ((name(role), strong(figure, role)) for role, figure in figures.items())
    return fmt.listed([f"the {best} detector needs {least} {unit}", *(f"the {x} one {y}" for x, y in others)])


def failing(codes: Mapping[str, str]) -> str:
    """Such as "The simple and tuned detectors are beyond their SNR walls."."""
    sentences = []
    for code, (one, several) in FAILURES.items():
        if names := [name(role) for role in codes if codes[role] == code]:
            verb = f"detectors {several}" if names[1:] else f"detector {one}"
            sentences.append(f"The {fmt.listed(names)} {verb}.")
    return " ".join(sentences)


def case_text(scenario: Scenario, case: Case) -> str:
    """Such as "the signal with a = 0.5, in noise 0.5 dB below nominal"."""
    level, signal = round(case.level_db, 2), case.signal
    noise = (
        f"{abs(level):g} dB {'above' if level > 0 else 'below'} nominal" if level else "at the nominal level"
    )
    if signal is None:
        return f"noise alone {noise}" if scenario.receiver.noise.uncertainty_db else "noise alone"
    known = {"centre": signal.centre} | vars(signal.signal) if isinstance(signal, IQ) else vars(signal)
    values = [f"{span.name} = {round(known.get(span.name, 0), 4):.4g}" for span in scenario.ranges]
    words = f"the signal with {fmt.minus(fmt.listed(values))}" if values else "the signal"
    return f"{words} in noise {noise}" if scenario.receiver.noise.uncertainty_db else words


def clash_note(scenario: Scenario, cases: Sequence[Case]) -> html.P:
    """Which cases no detector can tell apart. The first is noise alone. With no ranges, a fit is to blame."""
    if not scenario.uncertain:
        words = "The error of the noise’s fit is too much for the tuned detector at equal errors."
        return note(f"{words} {scenario.remedy}", "warning")
    idle, *active = (case_text(scenario, case) for case in cases)
    signals = f"a mix of {fmt.listed(active)}" if active[1:] else active[0]
    rippled = ", once the noise ripples" if scenario.receiver.noise.ripple_db else ""
    words = f"No banded detector with m = {scenario.m} can tell {signals} from {idle}{rippled}."
    return note(f"{words} {scenario.remedy}", "warning")


def nominal_notes(scenario: Scenario) -> list[html.P]:
    """A warning for each range that leaves out the value that the detectors are built for."""
    notes = []
    for span in scenario.ranges:
        nominal = (scenario.receiver.centre or 0.0) if span.name == "centre" else scenario.parameters[0]
        if (nearest := min(max(nominal, span.low), span.high)) != nominal:
            words = (
                f"All but the robust detector are built for {span.name} = {fmt.plain(nominal)}, "
                "which is outside its range. "
            )
            move = button(f"Build them for {fmt.plain(nearest)}", to={span.name: nearest})
            notes.append(note([words, move], "warning"))
    return notes


def criterion_notes(criterion: Criterion) -> list[html.P]:
    """Why an ARE under fixed false alarms can be lower here than in Compare."""
    words = "These AREs keep the exported coefficients, made for equal errors. Compare and Map redesign them."
    return [] if criterion.false_alarm is None else [note(words)]


def ripple_words(tolerated: float, effect: str = "Its errors reach twice the target") -> str:
    if tolerated >= (most := number("ripple").high):
        return f"It tolerates at least ±{most:g} dB of ripple in the noise’s spectrum."
    return f"{effect} if the noise’s spectrum ripples by ±{tolerated:.3g}\xa0dB."


def filter_notes(scenario: Scenario, n: float | None) -> list[html.P]:
    """What a count of n owes to the noise's filter."""
    if not (n and (extra := scenario.receiver.noise.taps.size - 1)):
        return []
    words = f"Samples are counted behind the filter that whitens the noise. It takes {extra:,} more to start"
    return [note(f"{words}, so a lone record of {n:,.0f} is {n + extra:,.0f} raw samples.")]


def fit_note(fitted: int, longer: Needed, exact: Needed) -> html.P:
    """The counts with a recording of the noise that is ten times as long, and with the noise known."""
    return note(
        f"This allows for the error of a fit to {fitted:,} samples of noise. Record {10 * fitted:,}, and it "
        f"needs {fmt.needed(longer)} samples. In exactly known noise it would need {fmt.needed(exact)}."
    )


def causes(counts: Mapping[str, Needed]) -> str:
    """Why those of these detectors that have no count have none."""
    return failing({role: each.cause.code for role, each in counts.items() if each.cause})
