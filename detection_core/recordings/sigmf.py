"""SigMF: a metadata file beside its dataset, or both in a tar archive."""

import hashlib
import json
import os
import re
import tarfile
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice, pairwise
from typing import NamedTuple

from .._formats.compression import SUFFIXES
from .._formats.container import Timeline
from .._formats.files import HEAD_BYTES, Cursor, File
from .._formats.probing import probe
from .._formats.signatures import unread
from .._formats.storage import SampleType, Stored
from .._support.checks import shown
from .._support.messages import Message, ReadError
from .answers import Answers, check_type, whole_frames
from .binary import container_class, locate_samples
from .channels import select
from .recording import Annotation, Capture, Recording, ask_rate

META, DATA = ".sigmf-meta", ".sigmf-data"
_LONGEST_METADATA = 2**26
# A longer dataset is not checked against its checksum, so that opening stays quick.
_LONGEST_CHECKED = 2**26
_MOST_MEMBERS = 10_000
_NUMERIC = re.compile(r"core:(sample_\w+|freq\w+|\w+_bytes|offset|num_channels|global_index)")

Fields = Mapping[str, object]


class Span(NamedTuple):
    """`size` bytes of a file, from `offset`."""

    file: File
    offset: int
    size: int

    @classmethod
    def whole(cls, file: File) -> "Span":
        return cls(file, 0, file.size)


def _wrong(key: str, wanted: str, value: object) -> ReadError:
    return ReadError(
        f"The SigMF metadata is wrong: {key} must be {wanted}; got {shown(value)}.", code="damaged"
    )


def _value(fields: Fields, key: str) -> object:
    """A field's value. Metadata that was written by hand may have a number in quotes."""
    value = fields.get(key)
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d{1,18}(\.\d*)?([eE][-+]?\d+)?\s*", value):
        return int(value) if value.strip().isdigit() else float(value)
    return None if value == "" else value


def _number(fields: Fields, name: str) -> float | None:
    if (value := _value(fields, key := f"core:{name}")) is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= 1e12:
        raise _wrong(key, "a number of at most 1e12", value)
    return float(value)


def _whole(fields: Fields, name: str, default: int = 0) -> int:
    if (value := _value(fields, key := f"core:{name}")) is None:
        return default
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 2**63 or value % 1:
        raise _wrong(key, "a whole number", value)
    return int(value)


def _text(fields: Fields, name: str) -> str:
    value = fields.get(f"core:{name}")
    return value.encode(errors="replace").decode() if isinstance(value, str) else ""


def _unquoted(fields: Fields) -> Fields:
    """With its numbers as numbers, so that metadata which is written from these fields is valid."""
    return {key: _value(fields, key) if _NUMERIC.fullmatch(key) else each for key, each in fields.items()}


def _segments(document: Fields, name: str) -> list[Fields]:
    segments = document.get(name) or []
    if not isinstance(segments, list) or not all(isinstance(each, dict) for each in segments):
        raise _wrong(name, "a list of objects", segments)
    return sorted(map(_unquoted, segments), key=lambda each: _whole(each, "sample_start"))


class Metadata:
    """A parsed metadata file."""

    def __init__(self, span: Span) -> None:
        if span.size > _LONGEST_METADATA:
            raise ReadError(
                f"The SigMF metadata is larger than {_LONGEST_METADATA >> 20} MB, which is the limit.",
                code="too-large",
            )
        if not (data := span.file.read(span.offset, span.size)).strip():
            raise ReadError("The SigMF metadata file is empty.", code="empty")
        try:
            document = json.loads(data)
        except json.JSONDecodeError as error:
            raise ReadError(
                f"The SigMF metadata is cut short or is not JSON: see line {error.lineno:,}, column "
                f"{error.colno:,}.",
                code="damaged",
            ) from None
        except (ValueError, RecursionError):
            raise ReadError("The SigMF metadata is not JSON text.", code="damaged") from None
        if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
            raise ReadError(
                "This is not the metadata of a SigMF recording: it has no “global” object.", code="damaged"
            )
        self.fields: Fields = _unquoted(document["global"])
        self.captures, self.annotations = _segments(document, "captures"), _segments(document, "annotations")

    def dataset_beside(self, path: str) -> str:
        """The path of the dataset that belongs to the metadata file at `path`."""
        name = _text(self.fields, "dataset")
        if name != os.path.basename(name) or "\0" in name:
            raise _wrong("core:dataset", "the name of a file in the same folder", name)
        dataset = os.path.join(os.path.dirname(path), name) if name else os.path.splitext(path)[0] + DATA
        for suffix in ("", *SUFFIXES):
            if os.path.isfile(dataset + suffix):
                return dataset + suffix
        if self.fields.get("core:metadata_only"):
            reason = "This SigMF file is metadata only: it was published without its samples."
        else:
            reason = f"The samples are missing: {os.path.basename(dataset)!r} is not beside the metadata."
        raise ReadError(reason, code="metadata-only")


def _locate(metadata: Metadata, data: Span, kind: SampleType, channels: int) -> tuple[Stored, list[Message]]:
    """The frames of the dataset, without the headers and the trailing bytes that the metadata declares."""
    frame, end = kind.size * channels, data.size - _whole(metadata.fields, "trailing_bytes")
    starts, offsets, first = [0], [0], _first_index(metadata)
    for capture in metadata.captures:
        if header := _whole(capture, "header_bytes"):
            start = max(_whole(capture, "sample_start") - first, 0)
            offset = offsets[-1] + (start - starts[-1]) * frame
            if offset + header > end:
                end = min(end, offset)
                break
            starts.append(start)
            offsets.append(offset + header)
    count, warnings = whole_frames(starts[-1] * frame + end - offsets[-1], frame)
    where = tuple(data.offset + offset for offset in offsets)
    return Stored(data.file, kind, count, where, tuple(starts), channels), warnings


def _stored(metadata: Metadata, data: Span, answers: Answers) -> tuple[Stored, list[Message]]:
    if not (datatype := answers.datatype or metadata.fields.get("core:datatype")):
        raise _wrong("core:datatype", "a type such as ci16_le", None)
    if not 1 <= (channels := _whole(metadata.fields, "num_channels", 1)) <= 65536:
        raise _wrong("core:num_channels", "from 1 to 65,536", channels)
    kind, skipped = SampleType.named(datatype), answers.header_bytes or 0
    stored, warnings = _locate(
        metadata, Span(data.file, data.offset + skipped, data.size - skipped), kind, channels
    )
    if stored.offsets == (0,) and (open_container := container_class(data.file.read(0, HEAD_BYTES))):
        # The metadata points to a file such as a WAV file, and fails to declare its header.
        with data.file.open() as stream:
            container = open_container(Cursor(stream, data.size))
            container.type, container.channels = kind, channels
            stored, warnings = locate_samples(data.file, container), container.warnings
    # Metadata is seldom wrong, so only floats that are no numbers at all are refused.
    warnings += check_type(probe(stored), kind, ask=answers.datatype is None and kind.dtype.kind == "f")
    return select(kind, channels, answers).of(stored), warnings


def _first_index(metadata: Metadata) -> int:
    """What the metadata calls the dataset's first sample. Some writers count from 0 despite core:offset."""
    offset = _whole(metadata.fields, "offset")
    segments = metadata.captures[:1] + metadata.annotations[:1]
    return offset if all(_whole(each, "sample_start") >= offset for each in segments) else 0


def _checksum_differs(metadata: Metadata, data: Span) -> bool:
    stated = _text(metadata.fields, "sha512").lower()
    if not stated or data.size > _LONGEST_CHECKED:
        return False
    digest = hashlib.sha512()
    for at in range(0, data.size, 2**20):
        digest.update(data.file.read(data.offset + at, min(2**20, data.size - at)))
    return digest.hexdigest() != stated


def _sample_rate(metadata: Metadata, datatype: str) -> float | None:
    try:
        rate = _number(metadata.fields, "sample_rate")
        if rate is not None and rate < 1e-12:
            raise _wrong("core:sample_rate", "above 0", rate)
    except ReadError as error:
        raise ask_rate(error.reason, datatype) from None
    return rate


def _clock(text: str) -> tuple[float, float] | None:
    """A time in ISO 8601 as seconds, and the step of its last digit."""
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        return None
    decimals = re.search(r"\.(\d*?)0*(?!\d)", text)
    step = 10.0 ** -max(len(decimals[1]), 3) if decimals and decimals[1] else 1
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp(), step


def _breaks(metadata: Metadata, captures: list[Capture], rate: float | None) -> list[Message]:
    """Warnings of samples that were lost between captures, and of a new tuning or rate."""
    timeline, segments = Timeline(), metadata.captures[: len(captures)]
    for capture in captures:
        if capture.centre is not None:
            timeline.tune(capture.centre)
    # The receiver's own count of samples is exact, so the clock is used only where that shows nothing.
    lags = [
        (capture.start, _whole(each, "global_index") - _whole(each, "sample_start"))
        if "core:global_index" in each
        else (capture.start, 0)
        for capture, each in zip(captures, segments, strict=True)
        if "core:global_index" in each or not capture.start
    ]
    for (_, before), (start, after) in pairwise(lags):
        if after != before:
            timeline.jump(start, (after - before) / (rate or 1))
    clocks = [(each.start, clock) for each in captures if each.time and (clock := _clock(each.time))]
    if rate and clocks and not timeline.jumps:
        tolerance = max(min(step for _, (_, step) in clocks), 1e-3) + 2 / rate
        for start, (seconds, _) in clocks:
            timeline.stamp(start, seconds, rate, tolerance)
    warnings = timeline.warnings("s" if rate else "samples")
    # SDRangel gives each capture a rate of its own.
    if (
        len({str(value) for each in segments for key, value in each.items() if key.endswith(":sample_rate")})
        > 1
    ):
        text = "The sample rate changes between captures. Times and frequencies use the first rate."
        warnings.append(Message("rate-changes", text))
    return warnings


def _annotations(metadata: Metadata, captures: list[Capture], count: int) -> tuple[list[Annotation], int]:
    """Those that start within `count` samples, and the last sample that the metadata speaks of."""
    marks, reach, first = [], max((capture.start for capture in captures), default=0), _first_index(metadata)
    for each in metadata.annotations:
        start = _whole(each, "sample_start") - first
        # Without a count, an annotation runs to the end of its capture.
        length = _whole(each, "sample_count", -1)
        stop = start + length if length >= 0 else next((c.start for c in captures if c.start > start), count)
        reach = max(reach, start, stop)
        if start < count:
            edges = _number(each, "freq_lower_edge"), _number(each, "freq_upper_edge")
            label = _text(each, "label") or _text(each, "comment") or _text(each, "description")
            marks.append(Annotation(start, min(stop, count), *edges, label))
    return marks, reach


def read_sigmf(metadata: Metadata, data: Span, answers: Answers) -> Recording:
    """The recording that this metadata describes."""
    stored, warnings = _stored(metadata, data, answers)
    count, first = len(stored), _first_index(metadata)
    captures = [
        Capture(
            _whole(each, "sample_start") - first, _number(each, "frequency"), _text(each, "datetime") or None
        )
        for each in metadata.captures
    ]
    marks, reach = _annotations(metadata, captures, count)
    if reach > count:
        text = f"The recording is cut short: its metadata reaches sample {reach:,}, and it holds {count:,}."
        warnings.append(Message("cut-short", text))
    elif _checksum_differs(metadata, data):
        text = "The samples do not match the metadata's checksum: they were cut short or changed."
        warnings.append(Message("checksum", text))
    captures = [capture for capture in captures if capture.start < count]
    rate = answers.sample_rate or _sample_rate(metadata, str(stored.type))
    centres = [capture.centre for capture in captures if capture.centre is not None]
    kept = {
        "global": metadata.fields,
        "captures": metadata.captures,
        "annotations": metadata.annotations,
        "first": first,
    }
    return Recording(
        stored,
        str(stored.type),
        sample_rate=rate,
        # Some writers put the frequency among the global fields.
        centre=centres[0] if centres else _number(metadata.fields, "frequency"),
        channels=stored.channels,
        captures=tuple(captures),
        annotations=tuple(marks),
        notes=(f"The type is {stored.type}, as given.",) if answers.datatype else (),
        warnings=(*warnings, *_breaks(metadata, captures, rate)),
        _metadata=json.dumps(kept),
    )


def _members(file: File) -> tuple[dict[str, Span], bool]:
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
                    members[member.name] = Span(file, member.offset_data, held)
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
    named = chosen[: chosen.rfind("/") + 1] + _text(metadata.fields, "dataset")
    if (data := members.get(chosen + DATA) or members.get(named)) is None:
        why = "is cut short: it holds" if is_cut else "holds"
        raise ReadError(f"The SigMF archive {why} metadata and no samples.", code="metadata-only")
    recording = read_sigmf(metadata, data, answers)
    if is_cut and data.offset + data.size == file.size:
        warning = Message("cut-short", "The archive is cut short; the samples that it holds were read.")
        return replace(recording, warnings=(warning, *recording.warnings))
    return recording
