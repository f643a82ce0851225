"""How a recording's samples are stored, in SigMF's terms, so that new metadata can point to them."""

import json
import os
from dataclasses import dataclass

from .._support.messages import InputError
from ..files.formats.files import File
from ..files.formats.sigmf_metadata import DATA, META
from ..files.formats.storage import Stored
from ..files.recording import Recording

Segment = dict[str, object]


@dataclass(frozen=True)
class Description:
    """The parts of a SigMF metadata file that opens beside the samples.

    `path` is the file that holds the samples, and `fields["core:dataset"]` is the name that the user
    knows it by. `annotations` are those that the recording came with, whole. `first_sample` is the
    number that the metadata gives to the first sample, which is to be added to each new annotation.
    """

    path: str
    fields: Segment
    captures: list[Segment]
    annotations: list[Segment]
    first_sample: int


def _describable(recording: Recording) -> Stored:
    stored = recording._source
    if not recording.files:
        why = "they came from a pipe or an array, and are in no file"
    elif not isinstance(stored, Stored):
        why = "the file does not hold them as plain binary numbers, one sample after another"
    elif type(stored.file) is not File:
        why = "the file is compressed"
    elif stored.type.width not in ((4, 8) if stored.type.dtype.kind == "f" else (1, 2, 4)):
        numbers = "floats" if stored.type.dtype.kind == "f" else "integers"
        why = f"it has no type for {8 * stored.type.width}-bit {numbers}"
    else:
        return stored
    raise InputError(f"SigMF cannot describe these samples: {why}.")


def _dataset_name(recording: Recording, stored: Stored) -> str:
    """An upload is stored under another name than the one that it came with."""
    if os.path.basename(recording.files[0]) == recording.name:
        return os.path.basename(stored.file.path)
    return recording.name.removesuffix(META) + DATA if recording.name.endswith(META) else recording.name


def describe(recording: Recording) -> Description:
    """The recording as it was read, with the user's answers. An InputError says what SigMF cannot say."""
    stored, kept = _describable(recording), json.loads(recording._metadata or "{}")
    first, frame = kept.get("first", 0), stored.type.size * stored.channels
    captures = {int(each.get("core:sample_start") or 0): each for each in kept.get("captures", ())}
    for capture in () if kept else recording.captures:
        captures[capture.start] = {"core:datetime": capture.time} if capture.time else {}
    for each in captures.values():
        each.pop("core:header_bytes", None)

    end, previous = 0, 0
    for start, offset in dict(zip(stored.starts, stored.offsets, strict=True)).items():
        segment = captures.setdefault(first + start, {})
        if header := offset - end - (start - previous) * frame:
            segment["core:header_bytes"] = header
        end, previous = offset, start
    if recording.centre is not None:
        # A capture inherits nothing from the one before it, so each states its frequency.
        centre, captures[first]["core:frequency"] = recording.centre, recording.centre
        retuned = {first + each.start: each.centre for each in recording.captures if each.start}
        for start in sorted(captures):
            centre = captures[start].setdefault("core:frequency", retuned.get(start) or centre)

    fields = {"core:version": "1.2.0"} | kept.get("global", {})
    fields |= {
        "core:datatype": str(stored.type),
        "core:num_channels": stored.channels,
        "core:dataset": _dataset_name(recording, stored),
    }
    if recording.sample_rate:
        fields["core:sample_rate"] = recording.sample_rate
    fields.pop("core:trailing_bytes", None)
    if trailing := stored.file.size - end - (len(stored) - previous) * frame:
        fields["core:trailing_bytes"] = trailing
    # A checksum is of the whole dataset file, so it fails for an archive, and for a file that was cut.
    if recording.warnings or len(recording.files) == 1:
        fields.pop("core:sha512", None)
    segments = [captures[start] | {"core:sample_start": start} for start in sorted(captures)]
    return Description(stored.file.path, fields, segments, kept.get("annotations", []), first)
