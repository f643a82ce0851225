"""`find`: list the bursts in one recording, or in many at once."""

import json
import os
import sys
from contextlib import ExitStack, closing, suppress

from detection_core import InputError
from detection_core.recordings import BurstWriter

from .find_flags import FindFlags
from .finding import Job, search_recording
from .flags import PROGRAM
from .inputs import opened
from .terminal import Abandoned, Console, Stopper, counted
from .workers import Outcome, searched_in_parallel

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_SUFFIXES = {
    "csv": ".bursts.csv",
    "sigmf": ".bursts" + _META,
    "audacity": ".labels.txt",
    "raven": ".selections.txt",
}


def _files_of(path: str) -> list[str]:
    """The files that a recording may be made of, found without opening it, since it may not open."""
    stem = path.removesuffix(_META).removesuffix(_DATA)
    files = [path, stem + _META, stem + _DATA]
    if os.path.isfile(stem + _META):
        with (
            suppress(OSError, ValueError, LookupError, TypeError, RecursionError),
            open(stem + _META, "rb") as file,
        ):
            files.append(os.path.join(os.path.dirname(path), json.load(file)["global"]["core:dataset"]))
    return [each for each in files if os.path.isfile(each)]


def _distinct(paths: list[str]) -> list[str]:
    """Each recording once, since a pattern such as *.sigmf-* names both halves of a pair."""
    first: dict[str, str] = {}
    for path in paths:
        first.setdefault(os.path.realpath(path).removesuffix(_META).removesuffix(_DATA), path)
    return list(first.values())


def _stems(paths: list[str]) -> list[str]:
    """A different start for the names of each recording's outputs, even where letter case does not count."""
    stems, taken = [], set[str]()
    for path in paths:
        stem = wanted = "stream" if path == "-" else os.path.splitext(os.path.basename(path))[0]
        number = 1
        while stem.lower() in taken:
            number += 1
            stem = f"{wanted}-{number}"
        stems.append(stem)
        taken.add(stem.lower())
    return stems


def _jobs(given: FindFlags) -> list[Job]:
    paths, output = _distinct(given.recordings), given.output or "-"
    stems, several = _stems(paths), len(given.recordings) > 1
    # A lone recording's own files are protected as it is opened.
    inputs = tuple(file for path in paths for file in _files_of(path)) if several else ()
    if given.annotate and len({os.path.splitext(os.path.abspath(path))[0] for path in paths}) < len(paths):
        raise InputError(
            "Some recordings differ only in their suffix, so --annotate would give them one metadata file. "
            "Use --format sigmf -o FOLDER/ instead."
        )
    outputs: list[str | None] = [None if several else output] * len(paths)
    if output.endswith(("/", os.sep)) or os.path.isdir(output):
        os.makedirs(output, exist_ok=True)
        outputs = [os.path.join(output, stem + _SUFFIXES[given.format or "csv"]) for stem in stems]
    elif several and not given.annotate:
        named = output.lower().endswith((_META, ".txt"))
        if given.format not in (None, "csv") or (named and not given.format):
            raise InputError(
                "Only CSV holds several recordings, and any other format is for one recording. Give "
                "-o FOLDER/ and --format to write a file for each."
            )
    return [Job(*each, inputs) for each in zip(paths, stems, outputs, strict=True)]


def _tell(job: Job, outcome: Outcome, said: set[tuple[bool, str]], console: Console) -> None:
    """A recording's warnings and summary, and the notes that were not `said` of the one before it."""
    for number, (is_warning, text) in enumerate(outcome.messages, 1):
        if is_warning:
            console.alert(f"{job.path}: {text}")
        elif (is_warning, text) not in said or number == len(outcome.messages):
            console.say(f"{job.path}: {text}")


def _search_all(jobs: list[Job], given: FindFlags, console: Console, stopper: Stopper) -> int:
    output, done, failed = given.output or "-", 0, list[str]()
    said: set[tuple[bool, str]] = set()
    with ExitStack() as stack:
        table = None
        if jobs[0].output is None and not given.annotate:
            file = sys.stdout if output == "-" else output
            table = stack.enter_context(BurstWriter(file, None, given.format, inputs=jobs[0].inputs))
        for job, outcome in stack.enter_context(closing(searched_in_parallel(jobs, given, console, stopper))):
            _tell(job, outcome, said, console)
            said = set(outcome.messages)
            if outcome.failure is not None:
                console.alert(f"{PROGRAM} find: {job.path}: {outcome.failure}")
                failed.append(job.path)
            elif table:
                console.make_way()
                table.write(outcome.bursts, job.path)
            done += 1
        if table and stopper.status and output != "-" and os.path.isfile(output):
            raise Abandoned(stopper.status, output)
        if len(failed) == len(jobs):
            raise InputError("None of the recordings could be searched.")
    searched = f"{done - len(failed):,} of {counted(len(jobs), 'recording')} searched."
    if failed:
        console.alert(f"{searched} These could not be: {', '.join(failed)}")
    else:
        console.say(f"Stopped. {searched}" if stopper.status else searched)
    return stopper.status or (1 if failed else 0)


def run(given: FindFlags, console: Console) -> int:
    jobs, stopper = _jobs(given), Stopper()
    if len(given.recordings) > 1:
        with stopper.listening():
            return _search_all(jobs, given, console, stopper)
    with opened(jobs[0].path, given, console) as source, stopper.listening():
        search_recording(jobs[0], source, given, console, stopper)
    return stopper.status
