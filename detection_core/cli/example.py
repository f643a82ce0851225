"""`example`: write the simulated recording."""

import os
import shlex

from detection_core.recordings import example_recording

from .console import Console, extent
from .flags import PROGRAM, Flags


def run(given: Flags, console: Console) -> int:
    recording = example_recording(given.name)
    names = [each if os.path.isabs(given.name) else os.path.relpath(each) for each in recording.files]
    console.say(f"Wrote {' and '.join(names)}: {extent(len(recording), recording.sample_rate)}, simulated.")
    console.say(f"Next, try: {PROGRAM} find {shlex.quote(max(names))}")
    return 0
