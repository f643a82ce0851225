"""Recordings in SigMF: a metadata file beside its dataset, or both in a tar archive.

The `sigmf` package is under the LGPL, and without a reader of our own, an archive could not be searched where
it lies, nor a break between captures be reported. So we use that package only in the tests.
"""

import hashlib
import json
import os
import re
import tarfile
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice
from typing import NamedTuple

from .._support.checks import shown
from .._support.messages import Message, ReadError
from .channels import Answers, select
from .formats.container import Timeline, which_rate
from .formats.files import HEAD_BYTES, MAX_BYTES, SUFFIXES, Cursor, File, too_large
from .formats.probing import check_type, probe
from .formats.signatures import container_class, unread
from .formats.storage import SampleType, Stored, whole_frames
from .recording import Annotation, Capture, Recording, ask_rate, recording_of

META, DATA = ".sigmf-meta", ".sigmf-data"
_MOST_MEMBERS = 10_000
_NUMERIC = re.compile(r"core:(sample_\w+|freq\w+|\w+_bytes|offset|num_channels|global_index)")


class Span(NamedTuple):
    """`size` bytes of a file, from `offset`."""

    file: File
    size: int
    offset: int = 0


def _wrong(key: str, wanted: str, value: object) -> ReadError:
    reason = f"The SigMF metadata is wrong: {key} must be {wanted}; got {shown(value)}."
    return ReadError(reason, code="damaged")


class _Fields(dict[str, object]):
    """One object of the metadata. Numbers in quotes, as people write them by hand, become numbers."""

    def __init__(self, given: dict[str, object]) -> None:
        super().__init__(given)
        for key, value in given.items():
            if _NUMERIC.fullmatch(key) and isinstance(value, str):
                if re.fullmatch(r"\s*[-+]?\d{1,18}(\.\d*)?([eE][-+]?\d+)?\s*", value):
                    self[key] = int(value) if value.strip().isdigit() else float(value)
                elif not value:
                    del self[key]

    def number(self, name: str, low: float = -1e12, high: float = 1e12) -> float | None:
        value = self.get(key := f"core:{name}")
        if value is None or (isinstance(value, int | float) and value is not True and low <= value <= high):
            return value
        raise _wrong(key, f"a number from {low:g} to {high:g}", value)

    def whole(self, name: str, default: int = 0, low: int = 0, high: int = 2**63 - 1) -> int:
        if (value := self.number(name, low, high)) and value % 1:
            raise _wrong(f"core:{name}", "a whole number", value)
        return default if value is None else int(value)

    def text(self, name: str) -> str:
        value = self.get(f"core:{name}")
        return value.encode(errors="replace").decode() if isinstance(value, str) else ""


def _segments(name: str, segments: object) -> list[_Fields]:
    if not isinstance(segments, list) or not all(isinstance(each, dict) for each in segments):
        raise _wrong(name, "a list of objects", segments)
    return sorted(map(_Fields, segments), key=lambda each: each.whole("sample_start"))


class Metadata:
    """A parsed metadata file. `first` is what it calls the dataset's first sample."""

    def __init__(self, span: Span) -> None:
        if span.size > MAX_BYTES:
            raise too_large("The SigMF metadata", "Remove some of its annotations.")
        if not (data := span.file.read(span.offset, span.size)).strip():
            raise ReadError("The SigMF metadata file is empty.", code="empty")
        try:
            document = json.loads(data)
        except (ValueError, RecursionError) as error:
            reason = f"The SigMF metadata is cut short or is not JSON text: {error}."
            raise ReadError(reason, code="damaged") from None
        if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
            raise ReadError("This is not SigMF metadata: it has no “global” object.", code="damaged")
        self.fields = _Fields(document["global"])
        self.captures = _segments("captures", document.get("captures") or [])
        self.annotations = _segments("annotations", document.get("annotations") or [])
        # Some writers count from 0 despite core:offset.
        offset, openings = self.fields.whole("offset"), self.captures[:1] + self.annotations[:1]
        self.first = offset if all(each.whole("sample_start") >= offset for each in openings) else 0

    def start(self, segment: _Fields) -> int:
        return segment.whole("sample_start") - self.first

    def dataset_beside(self, path: str, may_look: bool = True) -> str:
        """The path of the dataset of the metadata file at `path`. If it may not look, it asks for that."""
        name = self.fields.text("dataset")
        if name != os.path.basename(name) or "\0" in name:
            raise _wrong("core:dataset", "the name of a file in the same folder", name)
        dataset = os.path.join(os.path.dirname(path), name) if name else os.path.splitext(path)[0] + DATA
        for suffix in ("", *SUFFIXES) if may_look else ():
            if os.path.isfile(dataset + suffix):
                return dataset + suffix
        if self.fields.get("core:metadata_only"):
            reason = "This SigMF file is metadata only: it was published without its samples."
        else:
            reason = f"The samples are missing: {os.path.basename(dataset)!r} is needed beside the metadata."
        raise ReadError(reason, code="metadata-only")


def _frames(metadata: Metadata, data: Span, kind: SampleType, skipped: int) -> tuple[Stored, list[Message]]:
    """The frames of the dataset, without the headers and the trailing bytes that the metadata declares."""
    frame = kind.size * (channels := metadata.fields.whole("num_channels", 1, 1, 65536))
    starts, offsets = [0], [data.offset + skipped]
    end = data.offset + data.size - metadata.fields.whole("trailing_bytes")
    for capture in metadata.captures:
        if header := capture.whole("header_bytes"):
            offset = offsets[-1] + (metadata.start(capture) - starts[-1]) * frame
            if offset + header > end:
                end = min(end, offset)
                break
            starts.append(metadata.start(capture))
            offsets.append(offset + header)
    if offsets == [0] and (open_container := container_class(data.file.read(0, HEAD_BYTES))):
        # The metadata points to a file such as a WAV file, and fails to declare its header.
        with data.file.open() as stream:
            container = open_container(Cursor(stream, data.size))
            container.type, container.channels = kind, channels
            return container.samples(data.file), container.warnings
    count, warnings = whole_frames(starts[-1] * frame + end - offsets[-1], frame)
    return Stored(data.file, kind, count, tuple(offsets), tuple(starts), channels), warnings


def _sample_rate(metadata: Metadata, datatype: str) -> float | None:
    # SDRangel gives each capture a rate of its own.
    own = [each[key] for each in metadata.captures for key in each if key.endswith(":sample_rate")]
    if len(set(rates := [each for each in own if isinstance(each, int | float)])) > 1:
        raise which_rate("The sample rate changes between captures, and a recording has only one.", rates)
    try:
        rate = metadata.fields.number("sample_rate", 1e-12)
    except ReadError as error:
        raise ask_rate(error.reason, datatype) from None
    return rate and float(rate)


def _breaks(metadata: Metadata, captures: list[Capture], rate: float | None) -> list[Message]:
    """Warnings of samples that were lost between captures, and of a new tuning."""
    timeline, lags, clocks = Timeline(), list[int](), []
    for capture, fields in zip(captures, metadata.captures, strict=False):
        timeline.tune(capture.start, capture.centre)
        # The receiver's own count of samples may run ahead of the dataset's.
        if "core:global_index" in fields or not lags:
            lags.append(fields.whole("global_index", start := fields.whole("sample_start")) - start)
            if lags[1:] and lags[-1] != lags[-2]:
                timeline.jumps.append((capture.start, (lags[-1] - lags[-2]) / (rate or 1)))
        with suppress(ValueError):
            clocks.append((capture.start, datetime.fromisoformat(capture.time or "")))
    # The count is exact, so the clock is used only where that shows nothing. It may be good to only a second.
    if rate and not timeline.jumps:
        tolerance = (1e-3 if any(time.microsecond for _, time in clocks) else 1) + 2 / rate
        for start, time in clocks:
            timeline.stamp(start, time.replace(tzinfo=time.tzinfo or UTC).timestamp(), rate, tolerance)
    return timeline.warnings("s" if rate else "samples")


def _annotation(metadata: Metadata, fields: _Fields, count: int) -> Annotation:
    """Without a count of its own, it runs to the end of its capture."""
    start, length = metadata.start(fields), fields.whole("sample_count", -1)
    later = (each for each in map(metadata.start, metadata.captures) if each > start)
    edges = fields.number("freq_lower_edge"), fields.number("freq_upper_edge")
    label = fields.text("label") or fields.text("comment") or fields.text("description")
    return Annotation(start, start + length if length >= 0 else next(later, count), *edges, label)


def _checksum_differs(stated: str, data: Span) -> bool:
    """A long dataset is not checked, so that opening stays quick."""
    digest = hashlib.sha512()
    if not stated or data.size > MAX_BYTES:
        return False
    for at in range(0, data.size, 2**20):
        digest.update(data.file.read(data.offset + at, min(2**20, data.size - at)))
    return digest.hexdigest() != stated.lower()


def read_sigmf(metadata: Metadata, data: Span, answers: Answers) -> Recording:
    """The recording that this metadata describes."""
    if not (datatype := answers.datatype or metadata.fields.get("core:datatype")):
        raise _wrong("core:datatype", "a type such as ci16_le", None)
    stored, warnings = _frames(metadata, data, kind := SampleType.named(datatype), answers.header_bytes or 0)
    # Metadata is seldom wrong, so only floats that are no numbers at all are refused.
    warnings += check_type(probe(stored), kind, ask=answers.datatype is None and kind.dtype.kind == "f")
    count = len(stored := select(stored, answers))
    marks = [_annotation(metadata, each, count) for each in metadata.annotations]
    if (reach := max([0, *map(metadata.start, metadata.captures), *(each.stop for each in marks)])) > count:
        text = f"The recording is cut short: its metadata reaches sample {reach:,}, and it holds {count:,}."
        warnings.append(Message("cut-short", text))
    elif _checksum_differs(metadata.fields.text("sha512"), data):
        text = "The samples do not match the metadata's checksum: they were cut short or changed."
        warnings.append(Message("damaged", text))
    captures = [
        Capture(metadata.start(each), each.number("frequency"), each.text("datetime") or None)
        for each in metadata.captures
        if metadata.start(each) < count
    ]
    rate = answers.sample_rate or _sample_rate(metadata, str(stored.type))
    # Some writers put the frequency among the global fields.
    centres = [*(each.centre for each in captures), metadata.fields.number("frequency")]
    kept = {"global": metadata.fields, "captures": metadata.captures, "annotations": metadata.annotations}
    return replace(
        recording_of(stored),
        sample_rate=rate,
        centre=next((float(each) for each in centres if each is not None), None),
        captures=tuple(captures),
        annotations=tuple(replace(each, stop=min(each.stop, count)) for each in marks if each.start < count),
        notes=(f"The type is {stored.type}, as given.",) if answers.datatype else (),
        warnings=(*warnings, *_breaks(metadata, captures, rate)),
        _metadata=json.dumps(kept | {"first": metadata.first}),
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
                    members[member.name] = Span(file, held, member.offset_data)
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
        return ReadError("The archive is cut short: it ends before its metadata.", code="cut-short")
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
    named = chosen[: chosen.rfind("/") + 1] + metadata.fields.text("dataset")
    if (data := members.get(chosen + DATA) or members.get(named)) is None:
        why = "is cut short: it holds" if is_cut else "holds"
        raise ReadError(f"The SigMF archive {why} metadata and no samples.", code="metadata-only")
    recording = read_sigmf(metadata, data, answers)
    if is_cut and data.offset + data.size == file.size:
        warning = Message("cut-short", "The archive is cut short; the samples that it holds were read.")
        return replace(recording, warnings=(warning, *recording.warnings))
    return recording
