"""“Copy Python” for the view. The page joins these pieces, in this order, into one script."""

import re
from collections.abc import Sequence

import detection_core
from detection_core import __version__

from ...controls.detect import RecordingFiles
from ...snippets import values, wrapped
from .results import FinderSettings, Search, Stretch
from .sensitivity import TITLE
from .timeline import COLUMNS, POINTS, SPECTROGRAM, STATISTIC


def read_lines(source: RecordingFiles) -> str:
    given = [repr(source.name), *(f"{option}={value!r}" for option, value in source.answers)]
    if source.meta_name not in ("", source.name):
        given.append(f"metadata={source.meta_name!r}")
    call = f"read_recording({', '.join(given)})" if source.data else "example_recording()"
    if source.counts_samples:
        call += "\nx = replace(x, sample_rate=None)  # Time is counted in samples."
    return f"""# Detection Explorer {__version__}
from dataclasses import replace

import numpy as np
from detection_core import recordings as rec

x = rec.{call}
print(x, rec.condition(x), sep="\\n")
plots = {{}}  # The data of each plot, under its title.
"""


def _finding(settings: FinderSettings) -> str:
    given = "".join(f", {name}={value!r}" for name, value in settings.given.items())
    return f"bursts = rec.find_bursts(x{given})"


def burst_lines(settings: FinderSettings) -> str:
    return f"""
{_finding(settings)}
print(bursts, *bursts.notes, *bursts.carriers, sep="\\n")
print(bursts.csv())
"""


def _fits(search: Search) -> list[str]:
    fits = search.fits
    lines = [f"fitted, burst = {fits.fitted}, {fits.burst}  # In samples."]
    if fits.is_proposed and not fits.source.cut:
        lines.append(f"quiet = rec.propose_stretches(x).apart_from(fitted{', burst' * bool(fits.burst)})")
    else:
        lines.append(wrapped(f"quiet = {list(fits.quiet)}"))
    lines.append("noise = rec.fit_noise(x[slice(*fitted)])")
    lines.append("offset = rec.condition(x[slice(*fitted)]).quiet_offset")
    if fits.noise.uncertainty_db != fits.measured_drift:
        lines.append(f"noise = replace(noise, uncertainty_db={fits.noise.uncertainty_db!r})")
    if search.is_model or fits.signal is None:
        return [*lines, wrapped(f"signal = {search.signal.python()}")]
    return [*lines, "signal = rec.fit_signal(x[slice(*burst)], noise, offset=offset)"]


def scan_lines(search: Search, shown: Stretch, chosen: str, finder: FinderSettings) -> str:
    named = "".join(
        f"    {search.name(role)!r}: {each.python()},\n" for role, each in search.detectors.items()
    )
    body = "\n".join(_fits(search))
    body += f"""
snr_db, n, false_alarm = {search.snr_db!r}, {search.n}, {search.false_alarm!r}
detectors = {{
{named}}}

unseen, events = rec.QuietNoise.of(x, quiet, noise, offset=offset), {{}}
series = plots[{STATISTIC!r}] = {{}}
for name, detector in detectors.items():
    found = rec.scan(x, signal, snr_db, detector, n, false_alarm=false_alarm, noise=noise, offset=offset)
    events[name] = found.events.joined({search.gap} * n).lasting({search.fewest} * n)
    print(name, events[name], unseen.false_alarms(found, false_alarm), *found.check().warnings)
    trace = found.trace({shown}, {POINTS}, relative=True)
    series |= {{"time": trace.times, name: trace.high, f"{{name}}, least": trace.low}}
listed = events[{search.name(chosen)!r}]
print(listed.csv())

{_finding(finder)}
new = [each for each in listed if not any(b.start < each.stop and each.start < b.stop for b in bursts)]
print("Apart from every burst:", *new, sep="\\n")
"""
    called = set(re.findall(r"\b([A-Z]\w+)\(", body)).intersection(dir(detection_core))
    return f"\nfrom detection_core import {', '.join(sorted(called))}\n\n{body}"


def spectrogram_lines(shown: Stretch, bins: int, rows: slice) -> str:
    part = "" if rows == slice(None) else f"[{rows.start}:{rows.stop}]"
    return f"""
picture = rec.spectrogram(x, {shown}, columns={COLUMNS}, bins={bins})
plots[{SPECTROGRAM!r}] = {{
    "time": picture.times, "frequency": picture.frequencies{part}, "power": picture.power_db{part}
}}
print(picture)
"""


def sensitivity_lines(levels: Sequence[float]) -> str:
    return f"""
{values("levels", tuple(levels))}
series = plots[{TITLE!r}] = {{"SNR": np.array(levels)}}
for name, detector in detectors.items():
    curve = rec.sensitivity(
        x, signal, snr_db, detector, n, at=levels, quick=True,
        burst=burst, quiet=quiet, false_alarm=false_alarm, noise=noise, offset=offset
    )
    series |= {{f"{{name}}, measured": 100 * curve.measured, f"{{name}}, predicted": 100 * curve.predicted}}
    print(name, curve)
"""
