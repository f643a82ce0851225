"""SigMF metadata that opens beside a recording's samples, with new annotations in it."""

import json
import os
import re
from bisect import bisect_right
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from .._support.messages import InputError, Message
from ..files.formats.files import File
from ..files.formats.storage import SampleType, Stored
from ..files.recording import Recording
from ..files.sigmf import DATA, META
from ..version import __version__

Segment = dict[str, object]

VERSION: Segment = {"core:version": "1.2.0"}
_GENERATOR = "detection-explorer"
_START, _CENTRE, _RATE, _DATASET = "core:sample_start", "core:frequency", "core:sample_rate", "core:dataset"
_EDGES = "core:freq_lower_edge", "core:freq_upper_edge"
# The comment that goes with each of our labels. An annotation that differs has been edited by its owner.
_OUR_COMMENTS = {
    "signal": r"peak statistic \S+, peak level \S+ dB",
    "burst": r"SNR \S+ dB, \S+ dB over its threshold",
}
_OUR_KEYS = {_START, "core:sample_count", *_EDGES, "core:label", "core:comment", "core:generator"}
_STORAGE = {"core:datatype", "core:num_channels", _RATE, _DATASET, "core:trailing_bytes"}


class Box(NamedTuple):
    """A burst or an event, to be written. `low` and `high` are in Hz from the centre, if `rate` is known."""

    start: int
    stop: int
    rate: float | None
    low: float
    high: float
    level_db: float
    comment: str

    def annotation(self, label: str, centre: float, first: int) -> Segment:
        """The box in SigMF's terms, where the recording's first sample has the number `first`."""
        start = max(self.start + first, 0)
        # SigMF's edges are in Hz, so without a rate there are none.
        edges = {_EDGES[0]: centre + self.low, _EDGES[1]: centre + self.high} if self.rate else {}
        return {
            _START: start,
            "core:sample_count": self.stop + first - start,
            **edges,
            "core:label": label,
            "core:comment": self.comment,
            "core:generator": f"{_GENERATOR} {__version__}",
        }


def _number(segment: Segment, key: str) -> float:
    value = segment.get(key)
    return value if isinstance(value, int | float) else 0


def start_of(segment: Segment) -> float:
    return _number(segment, _START)


class Document(NamedTuple):
    """SigMF metadata. `first` is the number that it gives to the recording's first sample."""

    fields: Segment
    captures: list[Segment]
    annotations: list[Segment]
    first: int = 0


def existing(path: str, label: str, channel: str = "") -> Document | None:
    """The metadata at this path, if that is what it holds, less our own annotations with this `label`."""

    def is_ours(annotation: Segment) -> bool:
        return (
            str(annotation.get("core:generator")).startswith(_GENERATOR)
            and annotation.get("core:label") == label
            and re.fullmatch(_OUR_COMMENTS[label] + channel, str(annotation.get("core:comment"))) is not None
            and annotation.keys() <= _OUR_KEYS
        )

    if not os.path.isfile(path):
        return None
    with open(path, "rb") as file:
        try:
            old = json.load(file) if b"{" in file.peek()[:64] else {}
            captures, annotations = (
                sorted(map(dict, old.get(key) or ()), key=start_of) for key in ("captures", "annotations")
            )
            fields = dict(old["global"])
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            return None
    # Some writers count from 0 despite core:offset.
    first = min([_number(fields, "core:offset"), *map(start_of, captures[:1] + annotations[:1])])
    return Document(fields, captures, [each for each in annotations if not is_ours(each)], int(first))


def _obstacle(recording: Recording) -> str:
    """Why SigMF cannot point to these samples, or nothing if it can."""
    stored = recording._source
    if not recording.files:
        return "they came from a pipe or an array, and are in no file"
    if not isinstance(stored, Stored):
        return "the file does not hold them as plain binary numbers, one sample after another"
    if type(stored.file) is not File:
        return "the file is compressed"
    numbers, widths = ("floats", (4, 8)) if stored.type.dtype.kind == "f" else ("integers", (1, 2, 4))
    return "" if stored.type.width in widths else f"it has no type for {8 * stored.type.width}-bit {numbers}"


def _captures(recording: Recording, stored: Stored, kept: list[Segment], first: int) -> list[Segment]:
    """The captures of the recording's own metadata, or else of its header, with the bytes between them."""
    captures = {int(start_of(each)): each for each in kept}
    for capture in () if kept else recording.captures:
        captures[capture.start] = {"core:datetime": capture.time} if capture.time else {}
    for each in captures.values():
        each.pop("core:header_bytes", None)
    end, previous = 0, 0
    for start, offset in dict(zip(stored.starts, stored.offsets, strict=True)).items():
        segment = captures.setdefault(first + start, {})
        if header := offset - end - (start - previous) * stored.type.size * stored.channels:
            segment["core:header_bytes"] = header
        end, previous = offset, start
    if recording.centre is not None:
        # A capture inherits nothing from the one before it, so each states its frequency.
        centre = captures[first][_CENTRE] = recording.centre
        retuned = {first + each.start: each.centre for each in recording.captures if each.start}
        for start in sorted(captures):
            captures[start].setdefault(_CENTRE, retuned.get(start) or centre)
            centre = _number(captures[start], _CENTRE)
    return [captures[start] | {_START: start} for start in sorted(captures)]


def _described(recording: Recording, stored: Stored) -> tuple[Document, list[Message]]:
    """Metadata that points to the samples as they were read, with the user's answers."""
    kept, name = json.loads(recording._metadata or "{}"), recording.name
    first, frame = kept.get("first", 0), stored.type.size * stored.channels
    captures = _captures(recording, stored, kept.get("captures", []), first)
    # An upload is stored under another name than the one that it came with.
    if os.path.basename(recording.files[0]) == name:
        name = os.path.basename(stored.file.path)
    elif name.endswith(META):
        name = name.removesuffix(META) + DATA
    fields = VERSION | kept.get("global", {})
    fields |= {"core:datatype": str(stored.type), "core:num_channels": stored.channels, _DATASET: name}
    fields.pop("core:trailing_bytes", None)
    if trailing := stored.file.size - stored.offsets[-1] - (len(stored) - stored.starts[-1]) * frame:
        fields["core:trailing_bytes"] = trailing
    # A checksum is of the whole dataset file, so it fails for an archive, and for a file that was cut.
    if recording.warnings or len(recording.files) == 1:
        fields.pop("core:sha512", None)
    warnings = []
    if trailing % frame or any("core:header_bytes" in each for each in captures[1:]):
        text = (
            "The file has other data between or after its samples. The SigMF metadata describes that "
            "correctly, but some readers, such as the sigmf package, cannot follow it."
        )
        warnings.append(Message("not-describable-in-sigmf", text))
    return Document(fields, captures, [], first), warnings


def _without_dataset(recording: Recording, obstacle: str) -> tuple[Document, list[Message]]:
    """Metadata for samples that it cannot point to, and a warning that says so."""
    why = f"SigMF cannot describe these samples: {obstacle}."
    try:
        fields = VERSION | {"core:datatype": str(SampleType.named(recording.datatype))}
    except InputError:
        raise InputError(f"{why} Write CSV instead, or convert the recording to 32-bit floats.") from None
    if recording.files:
        fields["core:metadata_only"] = True
        why += " The annotations are marked as metadata only, and will not open with the samples."
    else:
        fields["core:num_channels"] = recording.channels
        why += f" The annotations open only beside a {DATA} file of the same name that holds the samples."
    capture: Segment = {_START: 0} if recording.centre is None else {_START: 0, _CENTRE: recording.centre}
    return Document(fields, [capture], []), [Message("not-describable-in-sigmf", why)]


def _same(one: str, other: str) -> bool:
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def _dataset(fields: Segment, path: str) -> str:
    """The file of samples that these fields point to, if they are saved at `path`."""
    if named := fields.get(_DATASET):
        return os.path.join(os.path.dirname(path), str(named))
    return os.path.splitext(path)[0] + DATA


def _updated(old: Document, new: Document) -> Document:
    """The metadata of an earlier run, told how the samples were read this time."""
    kept = {key: value for key, value in old.fields.items() if key not in (*_STORAGE, "core:metadata_only")}
    captures = {start_of(each): each for each in old.captures}
    for each in new.captures:
        start = start_of(each) - new.first + old.first
        captures[start] = captures.get(start, {}) | each | {_START: start}
    fields = {key: value for key, value in new.fields.items() if key != "core:offset"} | kept
    return old._replace(fields=fields, captures=sorted(captures.values(), key=start_of))


def _completed(old: Document, recording: Recording, path: str) -> Document:
    """A recording's own metadata, with the rate and the centre that the user has supplied.

    Annotations would lie in the wrong place if the samples were read otherwise than it states.
    """
    captures = old.captures or [{_START: old.first}]
    rate, centre = _number(old.fields, _RATE), _number(captures[0], _CENTRE)
    try:
        stated, read = (
            SampleType.named(each) for each in (old.fields.get("core:datatype"), recording.datatype)
        )
        frame = stated.size * (_number(old.fields, "core:num_channels") or 1)
        is_resized = frame != read.size * recording.channels
    except InputError:
        is_resized = False
    # Without a centre, the user's own frequency edges are counted from 0.
    has_centre = centre or any(0 < abs(_number(each, _EDGES[1])) <= rate for each in old.annotations)
    for what, differs in (
        ("type", is_resized),
        ("rate", rate > 0 and recording.sample_rate not in (None, rate)),
        ("centre", has_centre and recording.centre not in (None, centre)),
    ):
        if differs:
            raise InputError(
                f"The samples were read with another {what} than {os.path.basename(path)!r} states, so "
                "annotations there would be misplaced. Correct that file, or write new metadata under "
                "another name."
            )
    if recording.centre and not centre:
        captures = [each | {_CENTRE: each.get(_CENTRE) or recording.centre} for each in captures]
        old = old._replace(captures=captures)
    if recording.sample_rate and not rate:
        old.fields[_RATE] = recording.sample_rate
    return old


class SigmfText:
    """The text of a metadata file in pieces: `head`, then `rows` for each lot of boxes, then `tail`.

    `path` is where it will be saved, if that is known. Metadata there for the same samples is carried over,
    but for annotations with this `label` from an earlier run, and `is_merged` tells whether there was any.
    """

    def __init__(self, recording: Recording, label: str, path: str | None) -> None:
        # SigMF has no field for an annotation's channel, so our comments end with it.
        self._channel = f", in channel {recording._channel}" if recording.channels > 1 else ""
        stored, obstacle, samples = recording._source, _obstacle(recording), ""
        if isinstance(stored, Stored) and not obstacle:
            (new, self.warnings), samples = _described(recording, stored), stored.file.path
        else:
            new, self.warnings = _without_dataset(recording, obstacle)
        # The recording's own description speaks of its own annotations.
        new.fields["core:description"] = f"What Detection Explorer found in {recording.name or 'a stream'}."
        if recording.sample_rate:
            new.fields[_RATE] = recording.sample_rate
        if path and samples:
            self._place(new.fields, path, samples)
        merged = self._merged(new, path, recording, label) if path else None
        self._document, self.is_merged = merged or new, merged is not None
        head = json.dumps({"global": self._document.fields, "captures": self._document.captures}, indent=2)
        self.head = head.removesuffix("\n}") + ',\n  "annotations": ['
        self._label, self._comma, self._waiting = label, "", deque(self._document.annotations)

    def _place(self, fields: Segment, path: str, samples: str) -> None:
        """SigMF names a dataset without its folder, and does not name one that has the usual name."""
        if _same(_dataset({}, path), samples):
            del fields[_DATASET]
        elif not _same(_dataset(fields, path), samples):
            text = (
                "SigMF metadata opens only in the folder of its samples. Move "
                f"{os.path.basename(path)!r} beside {fields[_DATASET]!r}."
            )
            self.warnings.append(Message("not-describable-in-sigmf", text))

    def _merged(self, new: Document, path: str, recording: Recording, label: str) -> Document | None:
        if (old := existing(path, label, self._channel)) is None:
            return None
        if any(_same(path, each) for each in recording.files):
            self.warnings.clear()  # Its own metadata goes on describing the samples as it did.
            return _completed(old, recording, path)
        dataset = _dataset(old.fields, path)
        if os.path.exists(dataset) and not recording.files:  # A pipe may well carry that very dataset.
            return _completed(old, recording, path)
        if os.path.exists(dataset):
            is_same = any(_same(dataset, each) for each in recording.files)
        else:
            name = _DATASET if _DATASET in new.fields else "core:description"
            is_same = old.fields.get(name) == new.fields[name]
        return _updated(old, new) if is_same else None

    def _line(self, annotation: Segment) -> str:
        comma, self._comma = self._comma, ","
        return f"{comma}\n    {json.dumps(annotation)}"

    def rows(self, boxes: Iterable[Box]) -> str:
        """The boxes must come in order of their starts, as SigMF's annotations do."""
        lines, first, captures = [], self._document.first, self._document.captures or [{}]
        for box in boxes:
            while self._waiting and start_of(self._waiting[0]) <= box.start + first:
                lines.append(self._line(self._waiting.popleft()))
            tuned = captures[max(bisect_right(captures, float(box.start + first), key=start_of) - 1, 0)]
            box = box._replace(comment=box.comment + self._channel)
            lines.append(self._line(box.annotation(self._label, _number(tuned, _CENTRE), first)))
        return "".join(lines)

    def tail(self) -> str:
        return "".join(map(self._line, self._waiting)) + "\n  ]\n}\n"
