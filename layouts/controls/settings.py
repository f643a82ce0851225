"""Every setting of the page: its link name, label, default, range and help, written once.

Saved links leave out settings at their default, so a name or a default can change only together with
LINK_VERSION and a migration.
"""

import json
import math
from dataclasses import replace
from typing import Any

from detection_core import InputError
from detection_core.reading import Options

from . import model_text
from .detect import DETECT
from .families import FAMILIES, steps
from .number_lists import complex_list
from .setting_types import Choice, Flag, Number, Setting, Text

LINK_VERSION = 1
LONGEST_LINK = 7000
PIN_NAMES = "ABC"
MOST_PINS = len(PIN_NAMES)
LESSON_STEPS = 7
SENSORS = 16

# The samples in one simulation under each hypothesis, and in one record of it.
SIMULATION_BUDGET = 10**8
LONGEST_SIMULATED = 10**5


def _pins(text: str) -> list[dict[str, Any]]:
    pins = json.loads(text or "[]")
    if not (isinstance(pins, list) and len(pins) <= MOST_PINS and all(isinstance(pin, dict) for pin in pins)):
        raise InputError(f"they must be a list of up to {MOST_PINS} scenarios.")
    return pins


def _is_plot_fact(name: str, value: object) -> bool:
    match name, value:
        case "hide", list(names):
            return all(isinstance(each, str) for each in names)
        case "x" | "y", [int(low) | float(low), int(high) | float(high)]:
            return abs(low) < math.inf and abs(high) < math.inf
    return name == "axes" and isinstance(value, str)


def _plot_states(text: str) -> dict[str, Any]:
    states = json.loads(text or "{}")
    for state in states.values() if isinstance(states, dict) else [None]:
        if not (isinstance(state, dict) and all(map(_is_plot_fact, state, state.values()))):
            raise InputError("they are damaged.")
    return states


def _choice(name: str, label: str, help: str = "", linked: bool = True, /, **options: str) -> Choice:
    """A choice whose default is its first option."""
    return Choice(name, label, next(iter(options)), help, linked, options=options)


_DECADE = (10, 12, 15, 20, 25, 30, 40, 50, 60, 70, 80)
_LENGTHS = (*range(1, 10), *(step * 10**power for power in range(6) for step in _DECADE), 10**7)

_CENTRE = Number(
    "centre",
    "Centre",
    0.0,
    "The frequency to which the signal’s spectrum is moved, in cycles per sample.",
    low=-0.5,
    high=0.5,
    step=0.005,
)
# The settings that can be given a range. Its ends are the settings NAME_low and NAME_high.
RANGED = {
    setting.name: setting
    for setting in (*(family.settings[0] for family in FAMILIES.values() if family.ranged), _CENTRE)
}


def _ends(setting: Setting) -> list[Setting]:
    """The two ends of a range. An end that is left empty is at the setting's own value."""
    return [
        replace(setting, name=f"{setting.name}_{end}", label=f"{word} {setting.name}", default=None, help="")
        for end, word in (("low", "Lowest"), ("high", "Highest"))
    ]


_RECEIVER: list[Setting] = [
    _choice(
        "samples",
        "Samples",
        "I/Q samples are complex numbers, as a software radio records them. Each holds two real numbers, "
        "so every error exponent doubles.",
        real="Real",
        iq="I/Q",
    ),
    _CENTRE,
    _choice(
        "noise",
        "Noise colour",
        "The shape of the noise’s spectrum. Coloured noise is first filtered to make it white, and every "
        "detector works on the filtered samples. The SNR is measured before the filter.",
        white="White",
        markov="Gauss–Markov noise",
        file="Noise from a file",
    ),
    Number(
        "noise_a",
        "Noise correlation",
        0.5,
        "The correlation between neighbouring samples of the noise.",
        low=-0.99,
        high=0.99,
        step=0.01,
    ),
    Text("noise_model", "The noise’s model", "", parse=model_text.decode_noise, longest=25_000),
    Number(
        "noise_samples",
        "Samples fitted",
        0,
        "The length of the noise recording. A fit to few samples gets the noise’s colour slightly wrong, and "
        "thresholds and counts allow for that. 0 takes the model as exact.",
        low=0,
        high=10**12,
        whole=True,
    ),
    Number(
        "uncertainty",
        "Uncertainty ±",
        0.0,
        "How far the true noise level may be from the level that the detectors assume. Results are then "
        "given for the worst level within that range.",
        low=0,
        high=20,  # As in Detect, whose designs must open here.
        stops=steps(0, 3, 0.05),
        unit="dB",
    ),
    Number(
        "ripple",
        "Ripple ±",
        0.0,
        "How far the noise’s spectrum may stray from its assumed shape at any frequency, as a receiver’s "
        "flatness is specified. Results are then given for the worst noise within that band.",
        low=0,
        high=3,
        stops=(*steps(0, 0.2, 0.01), *steps(0.25, 1, 0.05), 1.5, 2, 3),
        unit="dB",
    ),
    *(end for setting in RANGED.values() for end in _ends(setting)),
]
RECEIVER = tuple(setting.name for setting in _RECEIVER)

_ALL: list[Setting] = [
    _choice(
        "view",
        "View",
        compare="Compare",
        design="Design",
        samples="Samples",
        signal="Your signal",
        detect="Detect",
        learn="Learn",
    ),
    _choice("theme", "Theme", auto="Auto", light="Light", dark="Dark"),
    Flag("present", "Presentation mode", False),
    Text("plots", "Zoom and hidden curves", "", parse=_plot_states),
    # The sidebar
    _choice(
        "signal",
        "Signal family",
        "The shape of the signal’s correlation. Every signal has unit variance before the SNR scales it.",
        **{name: family.label for name, family in FAMILIES.items()},
    ),
    *(setting for family in FAMILIES.values() for setting in family.settings),
    Number(
        "snr",
        "SNR",
        10.0,
        "The signal’s power over the noise’s power in each sample, in decibels.",
        low=-20,
        high=40,
        step=0.5,
        unit="dB",
    ),
    Number(
        "m",
        "Bandwidth m",
        1,
        "How many earlier samples the tuned, ratio and robust detectors multiply each sample by: the "
        "bandwidth of the matrix Q. At 0, the tuned detector is a sum of squares.",
        low=0,
        high=16,
        step=1,
        whole=True,
        unit="lags",
    ),
    Flag(
        "nonnegative",
        "Keep g(ω) ≥ 0",
        True,
        "g(ω) is the weight that a detector gives each frequency. The paper keeps the tuned detector’s "
        "weights at 0 or above. Allowing negative ones can make it better.",
    ),
    *_RECEIVER,
    # Compare
    _choice("x", "Plot against", correlation="Correlation", snr="SNR", tradeoff="E₀ (trade-off)"),
    _choice("scale", "Scale", linear="Linear", log="Log"),
    Flag("paper", "ARE at 0, 10, 20 and 30 dB", False),
    Text("pins", "Pinned scenarios", "", parse=_pins, longest=100_000),
    # Design
    _choice(
        "task",
        "Design task",
        detector="Detector",
        bandwidth="Lags",
        map="Map",
        coefficients="Coefficients",
        mismatch="Mismatch",
        target="Target",
        export="Export",
    ),
    Number(
        "goal",
        "Target ARE",
        0.99,
        "The share of the optimal detector’s exponent that you want to keep.",
        low=0.01,
        high=0.9999,
        stops=(*steps(0.05, 0.8, 0.05), *steps(0.81, 0.99, 0.01), 0.995, 0.999, 0.9999),
    ),
    _choice("map", "Colour by", are="ARE", m="Smallest m"),
    Text(
        "typed",
        "Your coefficients",
        "0.6, 0.1",
        "The weights b₀, b₁, … of samples 0, 1, … apart, for a noise variance of 1. Separate them with "
        "commas, spaces or new lines. For I/Q samples, b₁ onwards may be complex, such as 0.1+0.2j.",
        parse=complex_list,
    ),
    Number(
        "bits",
        "Bits",
        8,
        "Coefficients are rounded to signed integers of this many bits, scaled so that the largest fills "
        "the range.",
        low=2,
        high=16,
        step=1,
        whole=True,
    ),
    _choice(
        "use",
        "Detector",
        "“Rounded” and “Yours” take the word length and the coefficients from the Coefficients tab. Yours "
        "get the threshold that suits them best, or else the paper’s.",
        tuned="Tuned",
        ratio="Ratio",
        robust="Robust",
        rounded="Tuned, rounded",
        robust_rounded="Robust, rounded",
        yours="Yours",
        typed="Yours, paper’s threshold",
    ),
    Flag("flat", "The noise’s spectrum is known exactly", False),
    _choice(
        "drift",
        "What moves",
        snr="SNR",
        correlation="Correlation",
        level="Noise level",
        colour="Noise colour",
    ),
    Number(
        "louder",
        "True noise level",
        0.0,
        "How far the noise’s true level is above the one that the detectors were built for.",
        low=-2,
        high=2,
        step=0.05,
        unit="dB",
    ),
    Number(
        "tint",
        "Added noise correlation",
        0.0,
        "Colours the true noise with a one-pole filter that the detectors do not know about. For white "
        "noise, this is the correlation between neighbouring samples.",
        low=-0.5,
        high=0.5,
        step=0.01,
    ),
    Number(
        "variance",
        "Noise variance σ²",
        1.0,
        "The noise’s power, in the square of your samples’ unit.",
        low=1e-30,
        high=1e30,
    ),
    # Samples
    _choice(
        "ending",
        "The test ends",
        "A test can decide after n samples, or stop as soon as it is sure (Wald’s sequential test), or watch "
        "an endless stream for the signal’s onset (CUSUM).",
        fixed="After n samples",
        sure="When it is sure",
        onset="When the signal begins",
    ),
    Number(
        "interval",
        "False-alarm interval",
        1e5,
        "The mean number of samples between false alarms, while there is only noise.",
        low=100,
        high=1e12,
        stops=tuple(step * 10.0**power for power in range(2, 13) for step in (1, 2, 5))[:-2],
        unit="samples",
    ),
    _choice(
        "studied",
        "Detector",
        banded="Tuned",
        optimal="Optimal",
        simple="Simple",
        ratio="Ratio",
        robust="Robust",
    ),
    Number(
        "shift",
        "Threshold moved by",
        0.0,
        "How far the threshold stands above the detector’s own. Drag across the densities to move it.",
        low=-1e15,
        high=1e15,
    ),
    Number(
        "n",
        "Record length n",
        50,
        "The number of samples that the detector sees before it decides.",
        low=1,
        high=10**7,
        stops=_LENGTHS,
        whole=True,
    ),
    Number(
        "error",
        "Target error",
        1e-6,
        "The error probability to reach. With a prior it is the average of false alarms and misses. With "
        "a false-alarm rate it is the probability of a miss.",
        low=1e-30,
        high=0.5,
        stops=(*(float(f"1e-{power}") for power in range(15, 1, -1)), 0.05, 0.1, 0.2),
    ),
    _choice(
        "rule",
        "Criterion",
        "The paper makes false alarms and misses fall equally fast, which gives the least average error. "
        "Fixing how often noise alone is taken for the signal (the Neyman–Pearson rule) leaves only the "
        "misses to fall. Every exponent and efficiency follows this choice.",
        prior="Equal errors",
        false_alarm="Fixed false alarms",
    ),
    Number(
        "prior",
        "Prior of a signal",
        0.5,
        "The probability that the signal is present. The paper takes 0.5.",
        low=1e-6,
        high=0.999,
    ),
    Number(
        "alpha",
        "False-alarm rate α",
        1e-3,
        "The probability of deciding “signal” on noise alone.",
        low=1e-15,
        high=0.5,
    ),
    _choice("n_scale", "n axis", linear="Linear", log="Log"),
    Flag(
        "walls",
        "Against SNR",
        False,
        "Adds a plot of samples against SNR, and the ratio detector’s curves, as any worst case does.",
    ),
    Number(
        "trials",
        "Trials",
        100_000,
        "How many records to draw with the signal, and how many without. Long records get fewer, so that "
        f"n × trials stays within {SIMULATION_BUDGET:,}. n can be up to {LONGEST_SIMULATED:,}.",
        low=1,
        high=10**8,
        whole=True,
    ),
    Number("seed", "Seed", 0, "The same seed draws the same records.", low=0, high=2**32 - 1, whole=True),
    # Your signal: how to read the next file
    _choice(
        "kind",
        "The file holds",
        "",
        False,
        series="Recording",
        autocorrelation="Autocorrelation",
        spectrum="Spectrum",
    ),
    Flag("detrend", "Remove a straight-line trend", False, linked=False),
    Number(
        "order",
        "AR order",
        None,
        "How many past samples the model uses. Empty means chosen from the data.",
        False,
        low=0,
        high=Options.MAX_ORDER,
        whole=True,
    ),
    _choice(
        "power_scale", "Values", "", False, auto="Detect", linear="Power", db="dB", amplitude="Amplitude"
    ),
    _choice(
        "unit", "Frequencies", "", False, auto="Detect", rad="rad/sample", cycles="cycles/sample", hz="Hz"
    ),
    Number(
        "sample_rate",
        "Sample rate",
        None,
        "Needed when frequencies are in Hz.",
        False,
        low=1e-30,
        high=1e30,
        unit="Hz",
    ),
    Flag("loaded", "A file is on show", False, linked=False),
    *DETECT,
    # Learn
    _choice(
        "topic",
        "Topic",
        lesson="Lesson",
        figures="Paper’s figures",
        claims="Paper’s claims",
        chain="Sensor chain",
    ),
    Number("step", "Lesson step", 1, low=1, high=LESSON_STEPS, whole=True),
    _choice("figure", "Figure", markov="Gauss–Markov", triangular="Triangular", banded="Tuned"),
    Number(
        "sensor",
        "Sensors so far",
        4,
        "How far along the row the running sum has come.",
        low=1,
        high=SENSORS,
        step=1,
        whole=True,
    ),
    _choice("truth", "The sensors see", signal="Signal and noise", noise="Noise alone"),
]

SETTINGS = {setting.name: setting for setting in _ALL}
DEFAULTS = {name: setting.default for name, setting in SETTINGS.items()}

# The condition, as `widgets.box` takes it, under which each range is offered.
RANGE_APPLIES = {
    **{family.settings[0].name: f"signal={name}" for name, family in FAMILIES.items() if family.ranged},
    "centre": "samples=iq",
}
# And the condition under which any range or uncertainty is set.
UNCERTAIN = " or ".join(
    [
        "uncertainty!=0",
        "ripple!=0",
        *(
            f"{when}&{name}_{end}!=null|${name}"
            for name, when in RANGE_APPLIES.items()
            for end in ("low", "high")
        ),
    ]
)


def number(name: str) -> Number:
    """The setting of this name, which must be a number."""
    setting = SETTINGS[name]
    assert isinstance(setting, Number)
    return setting


def whole_range(name: str) -> range:
    """Every value of a whole-number slider."""
    return range(int(number(name).low), int(number(name).high) + 1)
