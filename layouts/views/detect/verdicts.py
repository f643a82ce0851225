"""What was found, and whether the false-alarm rate held, in words and tables."""

import math
from collections.abc import Mapping

import numpy as np
from dash import html
from dash.development.base_component import Component

from detection_core.recordings import FalseAlarms, QuietNoise

from ... import formatting as fmt
from ...widgets import box, button, key, note, table
from .results import Detections, Search
from .settings import DETECTORS
from .words import counted, length, moment, percent, promise

_MOST_LISTED = 8
_VERDICTS = {"kept": "Holds", "fewer": "Fewer", "too many": "Too many", "unmeasured": "Not measured"}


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
    name, cause = DETECTORS[best].lower(), ""
    if role == "ratio":
        cause = (
            ", since that is not like the model" if search.is_model else ", since that is too like the noise"
        )
    words = f"It finds only {percent(shares[role])} of the marked signal{cause}. "
    words += f"The {name} detector finds {percent(shares[best])}. "
    return [note([words, button(f"Use the {name} detector", to={"detect_use": best})], "warning")]


def sentence(search: Search, role: str, findings: Mapping[str, Detections], fewest: int) -> list[Component]:
    finding = findings[role]
    events, alarms, fits = finding.events, finding.alarms, search.fits
    held = length(fits.overview, int((events.stop - events.start).sum()))
    found = (
        f"{counted(len(events), 'event')}, {held}{' in all' * (len(events) > 1)}" if events else "no event"
    )
    promised = promise(alarms.promised)
    if alarms.verdict == "unmeasured":
        trust = "There is no quiet noise left on which to measure its false alarms."
    elif _is_thin(finding):
        trust = f"There is too little quiet noise to confirm the {promised} of false alarms promised."
    else:
        relation = {"kept": "in line with", "fewer": "under", "too many": "well over"}[alarms.verdict]
        relation = "over" if relation == "well over" and alarms.rate < 2 * alarms.promised else relation
        trust = f"Its false alarms measure {percent(alarms.rate)}, {relation} the {promised} promised."
    who = html.Strong(f"{DETECTORS[role].lower()} detector", className=role)
    parts: list[Component] = [html.P(["The ", who, " finds ", html.Strong(found), f". {trust}"])]
    # Short events are mostly false alarms. Where there are plainly more than those, the reader is told.
    short = int(
        np.count_nonzero(finding.scan.signal_present) - (events.stop - events.start).sum() // search.n
    )
    due = max(alarms.promised, alarms.rate if alarms.count > 9 else 0) * finding.scan.statistic.size
    if short > due + 3 * math.sqrt(due):
        words = f"{counted(len(finding.scan.events) - len(events), 'event')} of under {fewest} blocks"
        words = f"Left out: {words}, more than false alarms explain. "
        parts.append(note([words, button("Show every event", to={"detect_shortest": 1})], "warning"))
    parts += [note(text, "warning") for text in fits.warnings] + _better_choice(search, role, findings)
    if len(search.detectors) == 1:
        why = "The signal stretch holds nothing beyond the noise" if fits.burst else "No burst stands out"
        words = f"{why}, so only the simple detector runs. Mark a signal on the spectrogram, or use a model. "
        parts.append(note([words, button("Look for a model", to={"detect_for": "model"})], "warning"))
    return parts


def _remark(alike: Mapping[str, FalseAlarms], search: Search, quiet: QuietNoise) -> html.P:
    """The cause and the remedy, once for all the detectors that share them."""
    first, *others = alike.values()
    names = [DETECTORS[role].lower() for role in alike]
    who = (" and ".join(names) if len(names) < 3 else "all three").capitalize()
    is_broken, words = first.verdict == "too many", first.explanation
    if is_broken and others:
        words = f"False alarms come more often than promised. {words.partition('promised. ')[2]}"
        words = words.replace("this detector takes", "they take")
    said: list[Component | str] = [html.Strong(f"{who}: "), f"{words} {first.remedy}".strip()]
    enough = (
        min(math.ceil(10 * (max(quiet.level_db, 0) + quiet.drift_db)) / 10, 20)
        if is_broken and quiet.drift_db >= 0
        else 0
    )
    if first.cause in ("level", "drift") and enough > search.fits.noise.uncertainty_db:
        said += [" ", button(f"Allow for ±{enough:g} dB", to={"detect_doubt": enough})]
    return html.P(said, className="note warning" * is_broken)


def promises(search: Search, findings: Mapping[str, Detections], quiet: QuietNoise) -> list[Component]:
    rows, remarks = [], dict[tuple[str, str], dict[str, FalseAlarms]]()
    for role, finding in findings.items():
        alarms = finding.alarms
        low, high = map(percent, alarms.interval)
        verdict = "Too few blocks" if _is_thin(finding) else _VERDICTS[alarms.verdict]
        measured = [percent(alarms.rate), html.Small(f"{low[:-2]} to {high}")] if alarms.blocks else "–"
        mark = html.Span(verdict, className="verdict" + " no" * (verdict not in ("Holds", "Fewer")))
        rows.append([key(role, DETECTORS[role]), f"{alarms.count:,}", measured, mark])
        if verdict != "Holds":
            remarks.setdefault((verdict, alarms.cause), {})[role] = alarms
    first, fits = next(iter(findings.values())).alarms, search.fits
    parts: list[Component] = [
        html.P(
            f"Each detector promises false alarms in {promise(search.false_alarm)} of blocks. They were "
            f"counted in {counted(first.blocks, 'block')} of quiet noise that the fit has not seen."
        ),
        table(["Detector", "Alarms", "Rate, and 95 % interval", "Promise"], rows, "False alarms measured"),
    ]
    parts += [_remark(alike, search, quiet) for alike in remarks.values()]
    if len(findings) == 2:
        parts.append(note("There is no ratio detector here: the signal has no correlation for it to use."))
    allowed, drift = fits.noise.uncertainty_db, fits.measured_drift
    level = f"drifts by ±{drift:.2f} dB" if drift else "is steady"
    if allowed != drift:
        level += f"; the simple and tuned thresholds allow for ±{fmt.plain(allowed)} dB"
    elif drift:
        level += ", which the simple and tuned thresholds allow for"
    parts.append(note(f"In the noise stretch the level {level}. The ratio detector needs no level."))
    return parts


def events(search: Search, role: str, finding: Detections, fewest: int) -> list[Component]:
    kept, overview, n = finding.events, search.fits.overview, search.n
    rows = []
    for at in np.sort(np.argsort(kept.start - kept.stop, kind="stable")[:_MOST_LISTED]).tolist():
        event = kept[at]
        room, start = max((event.stop - event.start) // 2, 8 * n), moment(overview, event.start, n)
        ends = (max(event.start - room, 0), min(event.stop + room, overview.samples))
        times = {"detect_times": ",".join(repr(overview.time(end)) for end in ends), "detect_band": ""}
        show = button("Show", "quiet", to=times, data_reveal="", aria_label=f"Show the event at {start}")
        level = fmt.minus(f"{event.level_db:.1f} dB")
        rows.append([start, length(overview, event.stop - event.start), level, show])
    headings = [f"Start ({overview.unit})", "Length", "Peak over noise", "Zoom"]
    words = [f"These are the longest {len(rows)} of {len(kept):,}; the downloads have all."] * (
        len(kept) > len(rows)
    )
    if dropped := len(finding.scan.events) - len(kept):
        words.append(f"Left out: {counted(dropped, 'event')} of under {fewest} blocks.")
    if role == "ratio":
        words.append(
            "The ratio detector answers to the signal’s spectrum, and may pass over a burst of another."
        )
    listed = table(headings, rows, "Events") if rows else html.P("No event was found.")
    return [listed, box("", note(" ".join(words)))]
