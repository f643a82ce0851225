"""How far to trust a scan: what it found, whether its promise held, and how weak a signal it would find."""

import math
from collections.abc import Mapping

import numpy as np
from dash import html
from dash.development.base_component import Component

from detection_core.recordings import FalseAlarms, QuietNoise, ScanCheck, Sensitivity

from ... import formatting as fmt
from ...controls.detect import SCAN_DETECTORS
from ...plotting import Figure, Trace, axis, colour, dots, figure, line
from ...widgets import button, key, note, say, strong, table
from .results import Detections, Search, Spans, apart
from .words import counted, percent, promise

_VERDICTS = {"kept": "Holds", "fewer": "Fewer", "too many": "Too many", "unmeasured": "Not measured"}
_FEWEST_TRIALS = 20


def _is_thin(finding: Detections) -> bool:
    """Whether so few alarms were due that agreement says little."""
    return finding.alarms.verdict == "kept" and finding.alarms.promised * finding.alarms.blocks < 3


def _better_choice(search: Search, role: str, findings: Mapping[str, Detections]) -> list[html.P]:
    """A word on the detector that finds the marked signal, if the chosen one mostly does not."""
    start, stop = search.fits.burst or (0, 0)
    if (first := -(-start // search.n)) >= (last := stop // search.n):
        return []
    shares = {name: each.scan.signal_present[first:last].mean() for name, each in findings.items()}
    best = max(reversed(shares), key=shares.__getitem__)
    if not shares[role] < 0.5 < shares[best] - 0.1:
        return []
    name, like = (
        SCAN_DETECTORS[best].lower(),
        "not like the model" if search.is_model else "too like the noise",
    )
    cause = f", since that is {like}" if role == "ratio" else ""
    words = f"It finds only {percent(shares[role])} of the marked signal{cause}. "
    words += f"The {name} detector finds {percent(shares[best])}. "
    return [note([words, button(f"Use the {name} detector", to={"detect_use": best})], "warning")]


def _news(finding: Detections) -> str:
    """The events, and how many of them the search for bursts had not found."""
    count, total = int(finding.is_new.sum()), len(finding.events)
    if total == 1:
        return f"{strong('1 event')}, {strong('which is new') if count else 'which is not new'}"
    new = strong(f"{count:,} of them new") if count else "none of them new"
    return f"{strong(counted(total, 'event'))}, {new}" if total else strong("no event")


def _left_out(search: Search, finding: Detections, bursts: Spans) -> list[html.P]:
    """Short events are mostly false alarms. Where there are plainly more than those, the reader is told."""
    joined, alarms = search.joined(finding.scan), finding.alarms
    short = joined.stop - joined.start < search.fewest * search.n
    if finding.events:  # Other signals set a detector off now and then, and they are listed as bursts.
        short &= apart(joined, bursts)
    flagged = np.r_[0, np.cumsum(finding.scan.signal_present)]
    blocks = (flagged[joined.stop[short] // search.n] - flagged[joined.start[short] // search.n]).sum()
    due = max(alarms.promised, alarms.rate if alarms.count > 9 else 0) * finding.scan.statistic.size
    if blocks <= due + 3 * math.sqrt(due):
        return []
    words = f"{counted(int(short.sum()), 'event')} of under {search.fewest} blocks"
    words = f"Left out: {words}, more than false alarms explain. "
    return [note([words, button("Show every event", to={"detect_shortest": 1})], "warning")]


def sentence(
    search: Search, role: str, findings: Mapping[str, Detections], bursts: Spans, check: ScanCheck
) -> list[Component]:
    finding, fits = findings[role], search.fits
    alarms, promised = finding.alarms, promise(finding.alarms.promised)
    if alarms.verdict == "unmeasured":
        trust = "There is no quiet noise left on which to measure its false alarms."
    elif _is_thin(finding):
        trust = f"There is too little quiet noise to confirm the {promised} of false alarms promised."
    else:
        over = "over" if alarms.rate < 2 * alarms.promised else "well over"
        relation = {"kept": "in line with", "fewer": "under"}.get(alarms.verdict, over)
        trust = f"False alarms fill {percent(alarms.rate)} of blocks, {relation} the {promised} promised."
    who = strong(f"{SCAN_DETECTORS[role].lower()} detector", role)
    parts: list[Component] = [say(f"The {who} finds {_news(finding)}. {trust}")]
    parts += _left_out(search, finding, bursts)
    missed = [note(str(text), "warning") for text in check.warnings if text.code == "misses-fitted-stretch"]
    parts += [note(text, "warning") for text in fits.warnings]
    parts += _better_choice(search, role, findings) or missed
    if len(search.detectors) == 1:
        why = "The signal stretch holds nothing beyond the noise" if fits.burst else "No burst stands out"
        words = f"{why}, so only the simple detector runs. Mark a signal on the spectrogram, or use a model. "
        parts.append(note([words, button("Look for a model", to={"detect_for": "model"})], "warning"))
    return parts


def _remark(alike: Mapping[str, FalseAlarms], search: Search, quiet: QuietNoise) -> html.P:
    """The cause and the remedy, once for all the detectors that share them."""
    first, *others = alike.values()
    names = [SCAN_DETECTORS[role].lower() for role in alike]
    who = (" and ".join(names) if len(names) < 3 else "all three").capitalize()
    is_broken, words = first.verdict == "too many", first.explanation
    if is_broken and others:
        words = f"False alarms come more often than promised. {words.partition('promised. ')[2]}"
        words = words.replace("this detector takes", "they take")
    said, look = f"{strong(f'{who}: ')}{words} {first.remedy}".strip(), "note warning" if is_broken else ""
    if is_broken and first.cause in ("level", "drift") and quiet.drift_db >= 0:
        enough = min(math.ceil(10 * (max(quiet.level_db, 0) + quiet.drift_db)) / 10, 20)
        if enough > search.fits.noise.uncertainty_db:
            return say(
                f"{said} ", button(f"Allow for ±{enough:g} dB", to={"detect_doubt": enough}), look=look
            )
    return say(said, look=look)


def promises(
    search: Search, findings: Mapping[str, Detections], quiet: QuietNoise, check: ScanCheck
) -> list[Component]:
    rows, remarks = [], dict[tuple[str, str], dict[str, FalseAlarms]]()
    for role, finding in findings.items():
        alarms = finding.alarms
        low, high = map(percent, alarms.interval)
        verdict = "Too few blocks" if _is_thin(finding) else _VERDICTS[alarms.verdict]
        measured = [percent(alarms.rate), html.Small(f"{low[:-2]} to {high}")] if alarms.blocks else "–"
        mark = html.Span(verdict, className="verdict" if verdict in ("Holds", "Fewer") else "verdict no")
        rows.append([key(role, SCAN_DETECTORS[role]), f"{alarms.count:,}", measured, mark])
        if verdict != "Holds":
            remarks.setdefault((verdict, alarms.cause), {})[role] = alarms
    first, fits = next(iter(findings.values())).alarms, search.fits
    hourly = f"{fmt.plain(search.per_hour or 0)} false event{'s' * (search.per_hour != 1)} an hour"
    hourly = f"at most {hourly}, and so " if search.per_hour else ""
    words = f"Each detector promises {hourly}false alarms in {promise(search.false_alarm)} of blocks. "
    words += (
        f"They were counted in {counted(first.blocks, 'block')} of quiet noise that the fit has not seen."
    )
    headings = ["Detector", "Alarms", "Rate, and 95 % interval", "Promise"]
    parts: list[Component] = [say(words), table(headings, rows, "False alarms measured")]
    parts += [_remark(alike, search, quiet) for alike in remarks.values()]
    if raised := [
        SCAN_DETECTORS[role].lower()
        for role, each in findings.items()
        if any(getattr(text, "code", "") == "threshold-raised" for text in each.scan.notes)
    ]:
        words = f"The noise is rougher than Gaussian, so thresholds are raised ({', '.join(raised)}). "
        parts.append(note(words + "The weak-signal plot and a saved design keep the Gaussian ones."))
    if len(findings) == 2:
        parts.append(note("There is no ratio detector here: the signal has no correlation for it to use."))
    allowed, drift = fits.noise.uncertainty_db, fits.measured_drift
    level = f"drifts by ±{drift:.2f} dB" if drift else "is steady"
    if allowed != drift:
        level += f"; the simple and tuned thresholds allow for ±{fmt.plain(allowed)} dB"
    elif drift:
        level += ", which the simple and tuned thresholds allow for"
    parts.append(note(f"In the noise stretch the level {level}. The ratio detector needs no level."))
    # It is no warning, since passing over other signals is what a search for one signal is meant to do.
    return parts + [note(str(text)) for text in check.warnings if text.code == "loud-blocks-passed-over"]


def levels(search: Search) -> list[float]:
    """The SNRs to try. Longer blocks reach further down."""
    lowest = max(2 * round((search.snr_db - 12 - 5 * np.log10(search.n / 64)) / 2), -40)
    return [float(level) for level in range(lowest, round(max(search.snr_db, -5)) + 12, 2)]


def curves_figure(search: Search, curves: Mapping[str, Sensitivity], pending: list[str]) -> Figure:
    traces: list[Trace] = []
    for role, curve in curves.items():
        bars = {
            side: np.nan_to_num(100 * np.abs(end - curve.measured)).tolist()
            for side, end in (("array", curve.high), ("arrayminus", curve.low))
        }
        look = {"type": "data", "color": colour(role), "thickness": 1, "width": 0}
        name = search.name(role)
        traces += [
            line(role, f"{name}, predicted", curve.snr_db, 100 * curve.predicted, meta=name),
            dots(role, f"{name}, measured", curve.snr_db, 100 * curve.measured, 9, error_y=bars | look)
            | {"hoverinfo": "all"},
        ]
    tried = levels(search)
    return figure(
        "How weak a signal would I find?",
        "Markers: your signal, weakened, in your noise. Lines: the prediction.",
        traces,
        axis("SNR (dB)", range=[tried[0] - 0.5, tried[-1] + 0.5]),
        axis("Blocks found (%)", range=[-3, 103]),
        pending=pending,
    )


def curves_reading(search: Search, curves: Mapping[str, Sensitivity]) -> list[Component]:
    needs = [
        fmt.minus(f"{math.ceil(2 * weakest) / 2:g}\u00a0dB ({strong(SCAN_DETECTORS[role].lower(), role)})")
        for role, curve in curves.items()
        if (weakest := curve.weakest()) is not None
    ]
    first, said = next(iter(curves.values())), "No detector’s measured rate crosses nine blocks in ten here."
    if first.trials < _FEWEST_TRIALS:
        said = "There is too little quiet noise to say what SNR finds nine blocks in ten."
    elif needs:
        said = f"To find nine blocks in ten takes an SNR of about {', '.join(needs)}."
    remark = f"Each marker is from {first.trials:,} blocks, with its 95 % interval. "
    if first.burst_snr_db < first.snr_db[-1]:
        remark += fmt.minus(f"None lies above the marked signal’s own {first.burst_snr_db:.1f} dB. ")
    if any(curve.low[0] > 2 * curve.predicted[0] for curve in curves.values()):
        remark += "Markers far over their line on the left are false alarms beyond the promise. "
    remark += (
        "The prediction is for the sidebar’s model, which the marked signal need not follow."
        if search.is_model
        else "The prediction is for a Gaussian signal; one of steady power does better near the top."
    )
    return [say(said), note(remark)]
