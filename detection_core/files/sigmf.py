"""Recordings in SigMF: a metadata file beside its dataset, or both in a tar archive.

The `sigmf` package is under the LGPL, and without a reader of our own, an archive could not be searched where
it lies, nor a break between captures be reported. So we use that package only in the tests.
"""

import json
import os
import tarfile
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice

from .._support.messages import Message, ReadError
from .channels import Answers, select
from .formats.container import Timeline, which_rate
from .formats.files import HEAD_BYTES, Cursor, File
from .formats.names import DATA as DATA
from .formats.names import META as META
from .formats.probing import check_type, probe
from .formats.sigmf_metadata import (
    ByteRange,
    Metadata,
    checksum_differs,
    first_index,
    locate_frames,
    number_field,
    text_field,
    whole_field,
    wrong_field,
)
from .formats.signatures import container_class, unread
from .formats.storage import SampleType, Stored
from .recording import Annotation, Capture, Recording, ask_rate, recording_of

_MOST_MEMBERS = 10_000


def _stored(metadata: Metadata, data: ByteRange, answers: Answers) -> tuple[Stored, list[Message]]:
    if not (datatype := answers.datatype or metadata.fields.get("core:datatype")):
        raise wrong_field("core:datatype", "a type such as ci16_le", None)
    if not 1 <= (channels := whole_field(metadata.fields, "num_channels", 1)) <= 65536:
        raise wrong_field("core:num_channels", "from 1 to 65,536", channels)
    kind, skipped = SampleType.named(datatype), answers.header_bytes or 0
    stored, warnings = locate_frames(
        metadata, ByteRange(data.file, data.offset + skipped, data.size - skipped), kind, channels
    )
    if stored.offsets == (0,) and (open_container := container_class(data.file.read(0, HEAD_BYTES))):
        # The metadata points to a file such as a WAV file, and fails to declare its header.
        with data.file.open() as stream:
            container = open_container(Cursor(stream, data.size))
            container.type, container.channels = kind, channels
            stored, warnings = container.samples(data.file), container.warnings
    # Metadata is seldom wrong, so only floats that are no numbers at all are refused.
    warnings += check_type(probe(stored), kind, ask=answers.datatype is None and kind.dtype.kind == "f")
    return select(stored, answers), warnings


def _sample_rate(metadata: Metadata, datatype: str) -> float | None:
    try:
        rate = number_field(metadata.fields, "sample_rate")
        if rate is not None and rate < 1e-12:
            raise wrong_field("core:sample_rate", "above 0", rate)
    except ReadError as error:
        raise ask_rate(error.reason, datatype) from None
    # SDRangel gives each capture a rate of its own.
    own = [each[key] for each in metadata.captures for key in each if key.endswith(":sample_rate")]
    if len(set(rates := [each for each in own if isinstance(each, int | float)])) > 1:
        raise which_rate("The sample rate changes between captures, and a recording has only one.", rates)
    return rate


def _clock(text: str) -> tuple[float, float] | None:
    """A time in ISO 8601 as seconds, and how precise it seems: to a second, or to a millisecond."""
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        return None
    step = 1e-3 if time.microsecond else 1
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp(), step


def _follow_counts(
    timeline: Timeline, metadata: Metadata, captures: list[Capture], rate: float | None
) -> None:
    """Note where the receiver's own count of samples, core:global_index, runs ahead of the dataset's."""
    lag = None
    for capture, fields in zip(captures, metadata.captures, strict=False):
        start = whole_field(fields, "sample_start")
        if "core:global_index" in fields or lag is None:
            before, lag = lag, whole_field(fields, "global_index", start) - start
            if before is not None and lag != before:
                timeline.jump(capture.start, (lag - before) / (rate or 1))


def _follow_clock(timeline: Timeline, captures: list[Capture], rate: float) -> None:
    """Note where core:datetime disagrees with the number of samples, by more than its own precision."""
    clocks = [(each.start, *clock) for each in captures if each.time and (clock := _clock(each.time))]
    tolerance = min((step for _, _, step in clocks), default=1) + 2 / rate
    for start, seconds, _ in clocks:
        timeline.stamp(start, seconds, rate, tolerance)


def _breaks(metadata: Metadata, captures: list[Capture], rate: float | None) -> list[Message]:
    """Warnings of samples that were lost between captures, and of a new tuning."""
    timeline = Timeline()
    for capture in captures:
        if capture.centre is not None:
            timeline.tune(capture.centre)
    _follow_counts(timeline, metadata, captures, rate)
    # The count is exact, so the clock is used only where the count shows nothing.
    if rate and not timeline.jumps:
        _follow_clock(timeline, captures, rate)
    return timeline.warnings("s" if rate else "samples")


def _annotations(metadata: Metadata, captures: list[Capture], count: int) -> tuple[list[Annotation], int]:
    """Those that start within `count` samples, and the last sample that the metadata speaks of."""
    marks, reach, first = [], max((capture.start for capture in captures), default=0), first_index(metadata)
    for each in metadata.annotations:
        start = whole_field(each, "sample_start") - first
        # Without a count, an annotation runs to the end of its capture.
        length = whole_field(each, "sample_count", -1)
        stop = start + length if length >= 0 else next((c.start for c in captures if c.start > start), count)
        reach = max(reach, start, stop)
        if start < count:
            edges = number_field(each, "freq_lower_edge"), number_field(each, "freq_upper_edge")
            label = (
                text_field(each, "label") or text_field(each, "comment") or text_field(each, "description")
            )
            marks.append(Annotation(start, min(stop, count), *edges, label))
    return marks, reach


def read_sigmf(metadata: Metadata, data: ByteRange, answers: Answers) -> Recording:
    """The recording that this metadata describes."""
    stored, warnings = _stored(metadata, data, answers)
    count, first = len(stored), first_index(metadata)
    captures = [
        Capture(
            whole_field(each, "sample_start") - first,
            number_field(each, "frequency"),
            text_field(each, "datetime") or None,
        )
        for each in metadata.captures
    ]
    marks, reach = _annotations(metadata, captures, count)
    if reach > count:
        text = f"The recording is cut short: its metadata reaches sample {reach:,}, and it holds {count:,}."
        warnings.append(Message("cut-short", text))
    elif checksum_differs(metadata, data):
        text = "The samples do not match the metadata's checksum: they were cut short or changed."
        warnings.append(Message("damaged", text))
    captures = [capture for capture in captures if capture.start < count]
    rate = answers.sample_rate or _sample_rate(metadata, str(stored.type))
    centres = [capture.centre for capture in captures if capture.centre is not None]
    kept = {"global": metadata.fields, "captures": metadata.captures, "annotations": metadata.annotations}
    return replace(
        recording_of(stored),
        sample_rate=rate,
        # Some writers put the frequency among the global fields.
        centre=centres[0] if centres else number_field(metadata.fields, "frequency"),
        captures=tuple(captures),
        annotations=tuple(marks),
        notes=(f"The type is {stored.type}, as given.",) if answers.datatype else (),
        warnings=(*warnings, *_breaks(metadata, captures, rate)),
        _metadata=json.dumps(kept | {"first": first}),
    )


def _members(file: File) -> tuple[dict[str, ByteRange], bool]:
    """The files in a tar archive by name, and whether it is cut short."""
    members, size = {}, file.size
    try:
        with file.open() as stream, tarfile.open(fileobj=stream, mode="r:") as archive:
            for member in islice(archive, _MOST_MEMBERS):
                if member.issparse():
                    raise unread("a tar archive with a sparse file", "Unpack it first: tar xf FILE")
                # macOS adds a “._” twin of each file.
                if member.isfile() and not member.name.rpartition("/")[2].startswith("._"):
                    held = min(member.size, size - member.offset_data)
                    members[member.name] = ByteRange(file, member.offset_data, held)
    except (tarfile.TarError, OverflowError):
        return members, True
    return members, False


def _no_metadata(members: list[str], name: str, is_cut: bool) -> ReadError:
    if name.lower().endswith(".coco") or [os.path.basename(each) for each in members] == ["tmpfile"]:
        advice = "Save it from URH as .complex, or unpack it with tar xf FILE and read what it holds as cf32"
        return unread("a compressed signal of Universal Radio Hacker (.coco)", advice)
    if any(each.endswith((".float32", ".int16")) for each in members):
        advice = "Unpack it with tar xf FILE: the XML file gives the type and the rate of the other one"
        return unread("a Rohde & Schwarz iq-tar archive", advice)
    if is_cut or any(each.endswith(DATA) for each in members):
        return ReadError(
            "The archive is cut short or damaged: it ends before its metadata.", code="cut-short"
        )
    return unread(f"a tar archive with no {META} file, so no SigMF archive", "Unpack it first: tar xf FILE")


def read_archive(file: File, name: str, answers: Answers) -> Recording:
    """A recording in a tar archive, read where it lies. Nothing is unpacked."""
    members, is_cut = _members(file)
    if not (names := [each.removesuffix(META) for each in members if each.endswith(META)]):
        raise _no_metadata(list(members), name, is_cut)
    chosen = answers.member or names[0]
    if chosen not in names or (len(names) > 1 and not answers.member):
        reason = f"The archive holds {len(names)} recording(s). Which is to be read?"
        raise ReadError(reason, "member", [(each, each) for each in names], code="which-member")
    metadata = Metadata(members[chosen + META])
    named = chosen[: chosen.rfind("/") + 1] + text_field(metadata.fields, "dataset")
    if (data := members.get(chosen + DATA) or members.get(named)) is None:
        why = "is cut short: it holds" if is_cut else "holds"
        raise ReadError(f"The SigMF archive {why} metadata and no samples.", code="metadata-only")
    recording = read_sigmf(metadata, data, answers)
    if is_cut and data.offset + data.size == file.size:
        warning = Message("cut-short", "The archive is cut short; the samples that it holds were read.")
        return replace(recording, warnings=(warning, *recording.warnings))
    return recording
