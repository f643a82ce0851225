"""SigMF: a metadata file beside its dataset, or both in a tar archive."""

import hashlib
import json
import os
import tarfile
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

from .._formats.storage import SampleType, Stored, read_at
from .._support.checks import shown
from ..reading.model import ReadError
from .answers import Answers, vetted, whole_frames
from .recording import Annotation, Capture, Recording

META, DATA = ".sigmf-meta", ".sigmf-data"
_LONGEST_METADATA = 2**26
# A longer dataset is not checked against its checksum, so that opening stays quick.
_LONGEST_CHECKED = 2**26
_MOST_MEMBERS = 10_000

Fields = Mapping[str, object]


class Span(NamedTuple):
    """`size` bytes of a file, from `offset`."""

    path: str
    offset: int
    size: int

    @classmethod
    def whole(cls, path: str) -> "Span":
        return cls(path, 0, os.path.getsize(path))


def _wrong(key: str, wanted: str, value: object) -> ReadError:
    return ReadError(f"The SigMF metadata is wrong: {key} must be {wanted}; got {shown(value)}.")


def _number(fields: Fields, name: str) -> float | None:
    value = fields.get(key := f"core:{name}")
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= 1e12:
        raise _wrong(key, "a number of at most 1e12", value)
    return float(value)


def _whole(fields: Fields, name: str, default: int = 0) -> int:
    value = fields.get(key := f"core:{name}")
    if value is None:
        return default
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 2**63 or value % 1:
        raise _wrong(key, "a whole number", value)
    return int(value)


def _text(fields: Fields, name: str) -> str:
    value = fields.get(f"core:{name}")
    return value.encode(errors="replace").decode() if isinstance(value, str) else ""


def _segments(document: Fields, name: str) -> list[Fields]:
    segments = document.get(name) or []
    if not isinstance(segments, list) or not all(isinstance(each, dict) for each in segments):
        raise _wrong(name, "a list of objects", segments)
    return sorted(segments, key=lambda each: _whole(each, "sample_start"))


class Metadata:
    """A parsed metadata file."""

    def __init__(self, span: Span) -> None:
        if span.size > _LONGEST_METADATA:
            raise ReadError(
                f"The SigMF metadata is larger than {_LONGEST_METADATA >> 20} MB, which is the limit."
            )
        if not (data := read_at(*span)).strip():
            raise ReadError("The SigMF metadata file is empty.")
        try:
            document = json.loads(data)
        except json.JSONDecodeError as error:
            raise ReadError(
                f"The SigMF metadata is cut short or is not JSON: see line {error.lineno:,}, column "
                f"{error.colno:,}."
            ) from None
        except (ValueError, RecursionError):
            raise ReadError("The SigMF metadata is not JSON text.") from None
        if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
            raise ReadError("This is not the metadata of a SigMF recording: it has no “global” object.")
        self.path = span.path
        self.fields: Fields = document["global"]
        self.captures, self.annotations = _segments(document, "captures"), _segments(document, "annotations")

    def dataset_beside(self, path: str) -> str:
        """The path of the dataset that belongs to the metadata file at `path`."""
        name = _text(self.fields, "dataset")
        if any(mark in name for mark in "/\\:\0"):
            raise _wrong("core:dataset", "the name of a file in the same folder", name)
        dataset = os.path.join(os.path.dirname(path), name) if name else os.path.splitext(path)[0] + DATA
        if not os.path.isfile(dataset):
            if self.fields.get("core:metadata_only"):
                raise ReadError("This SigMF file is metadata only: it was published without its samples.")
            raise ReadError(
                f"The samples are missing: {os.path.basename(dataset)!r} is not beside the metadata."
            )
        return dataset


def _stored(metadata: Metadata, data: Span, answers: Answers) -> tuple[Stored, list[str]]:
    fields, first = metadata.fields, _first_index(metadata)
    if not (answers.datatype or fields.get("core:datatype")):
        raise _wrong("core:datatype", "a type such as ci16_le", None)
    kind = SampleType.named(answers.datatype or fields["core:datatype"])
    if not 1 <= (channels := _whole(fields, "num_channels", 1)) <= 65536:
        raise _wrong("core:num_channels", "from 1 to 65,536", channels)
    frame, end = kind.size * channels, data.size - _whole(fields, "trailing_bytes")
    starts, offsets = [0], [0]
    for capture in metadata.captures:
        if header := _whole(capture, "header_bytes"):
            start = max(_whole(capture, "sample_start") - first, 0)
            offset = offsets[-1] + (start - starts[-1]) * frame
            if offset + header > end:
                end = min(end, offset)
                break
            starts, offsets = [*starts, start], [*offsets, offset + header]
    count, warnings = whole_frames(starts[-1] * frame + end - offsets[-1], frame)
    where = tuple(data.offset + offset for offset in offsets), tuple(starts)
    stored = Stored(data.path, kind, count, *where, channels, answers.channel_of(channels))
    # Metadata is seldom wrong, so only floats that are no numbers at all are refused.
    return stored, warnings + vetted(stored, ask=answers.datatype is None and kind.dtype.kind == "f")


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
        digest.update(read_at(data.path, data.offset + at, min(2**20, data.size - at)))
    return digest.hexdigest() != stated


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
    marks, reach = [], max((capture.start for capture in captures), default=0)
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
    if reach > count:
        warnings.append(
            f"The recording is cut short: its metadata reaches sample {reach:,}, and it holds {count:,}."
        )
    elif _checksum_differs(metadata, data):
        warnings.append("The samples do not match the metadata's checksum: they were cut short or changed.")
    captures = [capture for capture in captures if capture.start < count]
    centres = [capture.centre for capture in captures if capture.centre is not None]
    if retunings := sum(before != after for before, after in pairwise(centres)):
        warnings.append(
            f"The receiver was retuned {retunings:,} time{'s' * (retunings > 1)}. Noise fitted in one "
            "capture may not hold in another."
        )
    if (
        (rate := _number(metadata.fields, "sample_rate")) is not None
        and rate < 1e-12
        and not answers.sample_rate
    ):
        raise _wrong("core:sample_rate", "above 0", rate)
    notes = [f"The type is {stored.type}, as given."] if answers.datatype else []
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
        centre=centres[0] if centres else None,
        channels=stored.channels,
        captures=tuple(captures),
        annotations=tuple(marks),
        notes=tuple(notes),
        warnings=tuple(warnings),
        _metadata=json.dumps(kept),
        files=(metadata.path, data.path),
    )


def read_archive(path: str, answers: Answers) -> Recording:
    """A recording in a tar archive, read where it lies. Nothing is unpacked."""
    members, size, cut = {}, os.path.getsize(path), False
    try:
        with tarfile.open(path, "r:") as archive:
            for member in islice(archive, _MOST_MEMBERS):
                if member.issparse():
                    raise ReadError("The archive holds a sparse file. Unpack it first.")
                # macOS adds a “._” twin of each file.
                if member.isfile() and not member.name.rpartition("/")[2].startswith("._"):
                    held = min(member.size, size - member.offset_data)
                    members[member.name] = Span(path, member.offset_data, held)
    except (tarfile.TarError, OverflowError):
        cut = True
    names = [name.removesuffix(META) for name in members if name.endswith(META)]
    if not names:
        raise ReadError(
            "The SigMF archive is cut short or damaged: it ends before its metadata."
            if cut or any(name.endswith(DATA) for name in members)
            else f"The archive holds no {META} file, so it is no SigMF archive."
        )
    if (chosen := answers.member or (names[0] if len(names) == 1 else None)) not in names:
        raise ReadError(
            f"The archive holds {len(names)} recording(s). Which is to be read?",
            "member",
            [(name, name) for name in names],
        )
    metadata = Metadata(members[f"{chosen}{META}"])
    named = str(chosen)[: str(chosen).rfind("/") + 1] + _text(metadata.fields, "dataset")
    if (data := members.get(f"{chosen}{DATA}") or members.get(named)) is None:
        raise ReadError(f"The SigMF archive {'is cut short: it ' * cut}holds metadata and no samples.")
    recording = read_sigmf(metadata, data, answers)
    if cut and data.offset + data.size == size:
        warning = "The archive is cut short; the samples that it holds were read."
        return replace(recording, warnings=(warning, *recording.warnings))
    return recording
