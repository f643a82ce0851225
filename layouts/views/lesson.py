"""The guided lesson: for each step one question, one live figure and one thing to try."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from dash import html
from dash.development.base_component import Component

from detection_core.studies import Needed

from .. import formatting as fmt
from ..plotting import NAMES, Figure, Values, are_axis, axis, bars, colour, detector_names, figure, line
from ..results import Criterion, Scenario
from ..widgets import box, button, note, prose, say, strong


class Step(NamedTuple):
    question: str
    text: str
    task: str
    action: str
    settings: Mapping[str, object]
    follows_criterion: bool = False


# The target of the last two steps.
MISS, CRITERION = 1e-2, Criterion(false_alarm=1e-3)
_MARKOV = {"signal": "gauss_markov", "a": 0.9}

STEPS = (
    Step(
        "What gives the signal away?",
        r"""
A detector sees $n$ samples and must choose between two stories:

$$
H_0:\ y_i = w_i \qquad H_1:\ y_i = w_i + \sqrt{S}\,s_i
$$

The noise $w$ is white, or a filter has made it so. The signal $s$ is random too, so there is no waveform
to look for. It leaves only two clues: more power, set by the SNR $S$, and a likeness between neighbouring
samples.
""",
        "Lower the SNR until the extra power is hard to see, then raise a. "
        "Can you still tell the records apart?",
        "Try −3 dB and a = 0.99",
        _MARKOV | {"snr": -3, "a": 0.99},
    ),
    Step(
        "What does each detector compute?",
        r"""
All three add up products of samples, and say “signal” if the sum is large:

$$
y^{\mathsf T} Q y = \sum_{i,j} Q_{ij}\, y_i y_j \ \ge\ \text{threshold}
$$

The **optimal** detector gives every pair a weight. The **simple** one keeps only the squares, as if
the signal were white. The **tuned** one keeps pairs up to $m$ lags apart, with the best weights, so each
sensor talks only to its neighbours.
""",
        "Lower the SNR and watch the optimal weights spread. "
        "A weak signal must be averaged over many samples.",
        "Try −10 dB and m = 4",
        _MARKOV | {"snr": -10, "m": 4},
    ),
    Step(
        "Why do errors fall exponentially?",
        r"""
The sum is an average, and averages settle. For a detector to be wrong, each stretch of the record must be
unlucky in the same direction, and the chances of separate stretches multiply:

$$
P(\text{error}) \approx e^{-nE}
$$

On a log scale that is a straight line of slope $-E$, drawn thin beside each exact curve. False alarms and
misses each have an exponent, and the slower one wins: $E = \min(E_0, E_1)$.
""",
        "Set a to 0, where the three detectors coincide. Then raise it and see whose curve flattens first.",
        "Try a = 0",
        _MARKOV | {"snr": 10, "a": 0},
        follows_criterion=True,
    ),
    Step(
        "What does the ARE mean in samples?",
        r"""
Two detectors are equally reliable when they have the same $nE$, so a ratio of exponents is a ratio of
record lengths. It is called the asymptotic relative efficiency:

$$
\text{ARE} = \frac{E}{E_{\text{optimal}}} \approx \frac{n_{\text{optimal}}}{n}
$$

An ARE of one half means twice the samples. The bars are exact counts; their ratio nears the ARE as the
target gets stricter.
""",
        "Make the correlation strong. How many times longer is the simple detector’s record now?",
        "Try a = 0.99",
        _MARKOV | {"snr": 10, "a": 0.99},
        follows_criterion=True,
    ),
    Step(
        "When is one neighbour enough?",
        r"""
The optimal detector weighs each frequency by

$$
g(\omega) = \frac{S f(\omega)}{1 + S f(\omega)}
$$

With a strong signal this is broad and smooth. The simple detector then loses mostly through a misplaced
threshold: tuning it ($m = 0$) recovers much, and one neighbour nearly all the rest. With a weak signal,
$g$ is as narrow as the spectrum $f$, and only many neighbours can draw a narrow peak.
""",
        "Raise a and compare the two curves. Which one needs more neighbours to catch up?",
        "Try a = 0.97",
        _MARKOV | {"a": 0.97},
        follows_criterion=True,
    ),
    Step(
        "Is more data always enough?",
        r"""
If the noise level is known only to a factor $\rho$, loud noise can hold as much power as quiet noise plus the
signal. No sum of squares can tell them apart below the **SNR wall**:

$$
S < \rho - 1/\rho
$$

Even the “optimal” detector has such a wall, for it is optimal only at a known level. The **ratio** detector
has none: it asks how alike neighbours are, which no level can fake. The **robust** one is built for the
worst level.
""",
        "Make the noise level uncertain. Which curves still reach the weakest signals?",
        "Try ±0.5 dB at −10 dB",
        _MARKOV | {"snr": -10, "m": 4, "uncertainty": 0.5},
    ),
    Step(
        "Why wait for the whole record?",
        r"""
Each sample adds a little evidence $z_i$, its share of the log-likelihood ratio. **Wald’s test** stops as soon
as the sum is convincing either way:

$$
\log\beta \ <\ z_1 + \dots + z_n \ <\ \log\frac{1}{\alpha}
$$

False alarms are at most $\alpha$ and misses $\beta$, once the lower limit allows for the signal’s memory. A
fixed $n$ must suit an unlucky record, and most are not unlucky. Hold the sum at 0 or above, and it waits for
a signal to begin: that is the **CUSUM** detector.
""",
        "Make the signal weak. How many runs stop before half of the fixed n? Could one outlast it?",
        "Try −10 dB and m = 4",
        _MARKOV | {"snr": -10, "m": 4, "uncertainty": 0},
    ),
)


@cache
def step_text(number: int) -> list[Component]:
    step = STEPS[number - 1]
    return [
        html.P(f"Step {number} of {len(STEPS)}", className="eyebrow"),
        html.H2(step.question),
        prose(step.text),
    ]


@cache
def step_task(number: int) -> html.Div:
    step = STEPS[number - 1]
    return box("try", say(strong("Try it. ") + step.task), button(step.action, to=step.settings))


def step_notes(number: int, scenario: Scenario, criterion: Criterion) -> list[html.P]:
    """What the figure is for, where the step's text does not say."""
    words = []
    if number >= len(STEPS) - 1:
        words.append(f"This is for {criterion.goal(MISS)}{scenario.worst}.")
    elif scenario.worst and number == 1:
        words.append("These records are drawn at the nominal values. Later steps show the worst case.")
    elif scenario.worst:
        words.append(f"This is the worst case for {scenario.unknowns}.")
    if STEPS[number - 1].follows_criterion and criterion.false_alarm:
        words.append(f"False alarms are fixed at {fmt.target(criterion.false_alarm)}, so only misses fall.")
    return [note(" ".join(words))] if words else []


def paths_figure(noise: Values, both: Values, iq: bool) -> Figure:
    x = np.arange(1, len(noise) + 1)
    traces = [
        line("muted", "H₀: noise alone", x, noise, 1.25),
        line("yours", "H₁: signal and noise", x, both, 1.75, dash="solid"),
    ]
    return figure(
        "Two records",
        "One random draw under each hypothesis.",
        traces,
        axis("Sample number"),
        axis(f"{'In-phase part' if iq else 'Value'} (noise deviations)", zeroline=True),
    )


def weights_figure(weights: dict[str, list[float]], m: int, iq: bool) -> Figure:
    traces = [
        bars(name, label, range(len(weights[name])), weights[name])
        for name, label in detector_names(m, weights).items()
    ]
    x = axis("Distance between the two samples", dtick=2, showgrid=False)
    return figure(
        "The weight of each pair",
        "One row of Q, from its diagonal outwards.",
        traces,
        x,
        axis("Size of the weight" if iq else "Weight", zeroline=True),
    )


def counts_figure(
    counts: Mapping[float, Mapping[str, Needed]], ares: Mapping[str, float], m: int, criterion: Criterion
) -> Figure:
    """For each target error, each detector's count. One that never gets there has a label and no bar."""
    traces, x = [], list(map(fmt.target, counts))
    labels = {"textposition": "outside", "constraintext": "none", "textangle": -90, "cliponaxis": False}
    for role, name in detector_names(m, ares).items():
        found = [each[role] for each in counts.values()]
        title = name if ares[role] == 1 and role == "optimal" else f"{name} (ARE {ares[role]:.3f})"
        heights, texts = [each.value or 0 for each in found], list(map(fmt.needed, found))
        exact = [each.value or "never" for each in found]
        traces.append(bars(role, title, x, heights, text=texts, saved=exact, **labels))
    tallest = max(1, *(height for trace in traces for height in trace["y"]))
    y_axis = axis("Record length n (samples)", range=[0, tallest * (1.05 + 0.04 * len(fmt.count(tallest)))])
    judged = "miss probability" if criterion.false_alarm else "average error"
    x_axis = axis(f"Target {judged}", type="category", showgrid=False)
    return figure("Samples needed", "Shorter is better.", traces, x_axis, y_axis)


def neighbours_figure(ares: dict[float, list[float]], lead: str) -> Figure:
    """For each SNR, the ARE of the simple detector and then of m = 0, 1, …"""
    traces = []
    for snr_db, values in ares.items():
        x, role = ["Simple", *map(str, range(len(values) - 1))], "ink" if snr_db > 0 else "yours"
        # The labels of the upper curve stand above it, and those of the lower one below.
        places = (
            ["bottom right", "top left", "top center"] if snr_db > 0 else ["bottom center", "bottom right"]
        )
        labels = {
            "mode": "lines+markers+text",
            "marker": {"size": 9, "symbol": "circle" if snr_db > 0 else "triangle-up", "color": colour(role)},
            "text": [f"{value:.2f}" for value in values],
            "textposition": (places + places[-1:] * len(x))[: len(x)],
            "cliponaxis": False,
        }
        traces.append(line(role, f"{fmt.plain(snr_db)} dB", x, values) | labels)
    title, reach = f"Simple, or {NAMES[lead].lower()} with m lags", [-0.7, len(x) - 0.3]
    x_axis = axis(title, type="category", showgrid=False, range=reach, tickangle=0)
    reading, y_axis = "For the sidebar’s signal, at two fixed SNRs.", are_axis(-0.08, 1.1)
    return figure("What each neighbour recovers", reading, traces, x_axis, y_axis)
