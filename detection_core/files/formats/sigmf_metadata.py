"""SigMF metadata: its fields, checked, and where it says that the samples lie."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from typing import NamedTuple

from ..._support.checks import shown
from ..._support.messages import Message, ReadError
from .files import MAX_BYTES, SUFFIXES, File, too_large
from .names import DATA
from .storage import SampleType, Stored, whole_frames

# A longer dataset is not checked against its checksum, so that opening stays quick.
_LONGEST_CHECKED = 2**26
_NUMERIC = re.compile(r"core:(sample_\w+|freq\w+|\w+_bytes|offset|num_channels|global_index)")

Fields = Mapping[str, object]


class ByteRange(NamedTuple):
    """`size` bytes of a file, from `offset`."""

    file: File
    offset: int
    size: int

    @classmethod
    def whole(cls, file: File) -> "ByteRange":
        return cls(file, 0, file.size)


def wrong_field(key: str, wanted: str, value: object) -> ReadError:
    return ReadError(
        f"The SigMF metadata is wrong: {key} must be {wanted}; got {shown(value)}.", code="damaged"
    )


def _value(fields: Fields, key: str) -> object:
    """A field's value. Metadata that was written by hand may have a number in quotes."""
    value = fields.get(key)
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d{1,18}(\.\d*)?([eE][-+]?\d+)?\s*", value):
        return int(value) if value.strip().isdigit() else float(value)
    return None if value == "" else value


def number_field(fields: Fields, name: str) -> float | None:
    if (value := _value(fields, key := f"core:{name}")) is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= 1e12:
        raise wrong_field(key, "a number of at most 1e12", value)
    return float(value)


def whole_field(fields: Fields, name: str, default: int = 0) -> int:
    if (value := _value(fields, key := f"core:{name}")) is None:
        return default
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 2**63 or value % 1:
        raise wrong_field(key, "a whole number", value)
    return int(value)


def text_field(fields: Fields, name: str) -> str:
    value = fields.get(f"core:{name}")
    return value.encode(errors="replace").decode() if isinstance(value, str) else ""


def _unquoted(fields: Fields) -> Fields:
    """With its numbers as numbers, so that metadata which is written from these fields is valid."""
    return {key: _value(fields, key) if _NUMERIC.fullmatch(key) else each for key, each in fields.items()}


def _segments(document: Fields, name: str) -> list[Fields]:
    segments = document.get(name) or []
    if not isinstance(segments, list) or not all(isinstance(each, dict) for each in segments):
        raise wrong_field(name, "a list of objects", segments)
    return sorted(map(_unquoted, segments), key=lambda each: whole_field(each, "sample_start"))


class Metadata:
    """A parsed metadata file."""

    def __init__(self, span: ByteRange) -> None:
        if span.size > MAX_BYTES:
            raise too_large("The SigMF metadata", "Remove some of its annotations.")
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

    def dataset_beside(self, path: str, may_look: bool = True) -> str:
        """The path of the dataset of the metadata file at `path`. If it may not look, it asks for that."""
        name = text_field(self.fields, "dataset")
        if name != os.path.basename(name) or "\0" in name:
            raise wrong_field("core:dataset", "the name of a file in the same folder", name)
        dataset = os.path.join(os.path.dirname(path), name) if name else os.path.splitext(path)[0] + DATA
        for suffix in ("", *SUFFIXES) if may_look else ():
            if os.path.isfile(dataset + suffix):
                return dataset + suffix
        if self.fields.get("core:metadata_only"):
            reason = "This SigMF file is metadata only: it was published without its samples."
        else:
            reason = f"The samples are missing: {os.path.basename(dataset)!r} is needed beside the metadata."
        raise ReadError(reason, code="metadata-only")


def first_index(metadata: Metadata) -> int:
    """What the metadata calls the dataset's first sample. Some writers count from 0 despite core:offset."""
    offset = whole_field(metadata.fields, "offset")
    segments = metadata.captures[:1] + metadata.annotations[:1]
    return offset if all(whole_field(each, "sample_start") >= offset for each in segments) else 0


def checksum_differs(metadata: Metadata, data: ByteRange) -> bool:
    stated = text_field(metadata.fields, "sha512").lower()
    if not stated or data.size > _LONGEST_CHECKED:
        return False
    digest = hashlib.sha512()
    for at in range(0, data.size, 2**20):
        digest.update(data.file.read(data.offset + at, min(2**20, data.size - at)))
    return digest.hexdigest() != stated


def locate_frames(
    metadata: Metadata, data: ByteRange, kind: SampleType, channels: int
) -> tuple[Stored, list[Message]]:
    """The frames of the dataset, without the headers and the trailing bytes that the metadata declares."""
    frame, end = kind.size * channels, data.size - whole_field(metadata.fields, "trailing_bytes")
    starts, offsets, first = [0], [0], first_index(metadata)
    for capture in metadata.captures:
        if header := whole_field(capture, "header_bytes"):
            start = max(whole_field(capture, "sample_start") - first, 0)
            offset = offsets[-1] + (start - starts[-1]) * frame
            if offset + header > end:
                end = min(end, offset)
                break
            starts.append(start)
            offsets.append(offset + header)
    count, warnings = whole_frames(starts[-1] * frame + end - offsets[-1], frame)
    where = tuple(data.offset + offset for offset in offsets)
    return Stored(data.file, kind, count, where, tuple(starts), channels), warnings
