"""The tools that users of each kind of recording have, with their usual settings.

Each takes samples and their rate, and gives (start, stop) for each event, or None where it is not installed.
"""

import re
import shutil
import subprocess
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np


def rtl_433_on(path, rate, *flags):
    """What rtl_433's pulse detector prints for a file, with no decoder."""
    command = ["rtl_433", "-c", "0", "-R", "0", "-s", f"{rate:.0f}", *flags, "-r", str(path)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return done.stderr + done.stdout


def rtl_433(x, rate):
    """The packages that its pulse analyser reports. The samples are given at full scale."""
    if not shutil.which("rtl_433"):
        return None
    values = x.astype(np.complex64).view(np.float32)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "samples.cs16")
        np.round(values / np.abs(values).max() * 32767).astype("<i2").tofile(path)
        printed = rtl_433_on(path, rate, "-A")
    packages = re.findall(
        r"Detected \w+ package\s+@([\d.]+)s.*?width:[^(]*\(\s*(\d+) S\)", printed, re.DOTALL
    )
    return [(start := round(float(time) * rate), start + int(width)) for time, width in packages]


def auditok(x, rate):
    """Its `split`, with its automatic threshold."""
    if not find_spec("auditok"):
        return None
    from auditok import split

    regions = split(np.round(x * 32767).astype("<i2").tobytes(), sr=round(rate), sw=2, ch=1, validator="otsu")
    return [(round(region.start * rate), round(region.end * rate)) for region in regions]


def obspy(x, rate):
    """The recursive STA/LTA trigger, with windows of 0.5 and 10 s and thresholds of 3.5 and 1."""
    if not find_spec("obspy"):
        return None
    from obspy.signal.trigger import recursive_sta_lta, trigger_onset

    ratio = recursive_sta_lta(x - x.mean(), round(0.5 * rate), round(10 * rate))
    return [(int(start), int(stop)) for start, stop in trigger_onset(ratio, 3.5, 1)]


def usual_tool(x, rate):
    """The tool for radio, for ground motion or for sound."""
    return rtl_433 if np.iscomplexobj(x) else obspy if rate < 1_000 else auditok
