"""SigMF metadata that opens beside a recording's samples, with new annotations in it."""

import json
import os
import re
from bisect import bisect_right
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from .._support.messages import InputError, Message
from ..files.formats.storage import SampleType
from ..files.recording import Recording
from ..files.sigmf import DATA
from ..version import __version__
from .description import Segment, describe

_GENERATOR = "detection-explorer"
_START = "core:sample_start"
# The comment that goes with each of our labels. An annotation that differs has been edited by its owner.
_OUR_COMMENTS = {
    "signal": r"peak statistic \S+, peak level \S+ dB",
    "burst": r"SNR \S+ dB, \S+ dB over its threshold",
}
_OUR_KEYS = {
    "sample_start",
    "sample_count",
    "freq_lower_edge",
    "freq_upper_edge",
    "label",
    "comment",
    "generator",
}
_STORAGE = {"core:datatype", "core:num_channels", "core:sample_rate", "core:dataset", "core:trailing_bytes"}


class Box(NamedTuple):
    """A new annotation. `low` and `high` are in Hz from the centre, or in cycles/sample without a rate."""

    start: int
    stop: int
    low: float
    high: float
    comment: str


class _Document(NamedTuple):
    """SigMF metadata. `first` is the number that it gives to the recording's first sample."""

    fields: Segment
    captures: list[Segment]
    annotations: list[Segment]
    first: int = 0


def _number(segment: Segment, key: str) -> float:
    value = segment.get(key)
    return value if isinstance(value, int | float) else 0


def _start(segment: Segment) -> float:
    return _number(segment, _START)


def annotation_of(box: Box, label: str, centre: float, first: int) -> Segment:
    """The box in SigMF's terms, where the recording's first sample has the number `first`."""
    start = max(box.start + first, 0)
    return {
        _START: start,
        "core:sample_count": box.stop + first - start,
        "core:freq_lower_edge": centre + box.low,
        "core:freq_upper_edge": centre + box.high,
        "core:label": label,
        "core:comment": box.comment,
        "core:generator": f"{_GENERATOR} {__version__}",
    }


def _channel_of(recording: Recording) -> str:
    """The end of our comments. SigMF has no field for an annotation's channel."""
    return f", in channel {recording._channel}" if recording.channels > 1 else ""


def _is_ours(annotation: Segment, label: str, channel: str = "") -> bool:
    return (
        str(annotation.get("core:generator")).startswith(_GENERATOR)
        and annotation.get("core:label") == label
        and re.fullmatch(_OUR_COMMENTS[label] + channel, str(annotation.get("core:comment"))) is not None
        and {key.removeprefix("core:") for key in annotation} <= _OUR_KEYS
    )


def _without_dataset(recording: Recording, why: str) -> tuple[_Document, Message]:
    """Metadata for samples that it cannot point to, and a warning that says so."""
    try:
        fields: Segment = {
            "core:version": "1.2.0",
            "core:datatype": str(SampleType.named(recording.datatype)),
        }
    except ValueError:
        raise InputError(f"{why} Write CSV instead, or convert the recording to 32-bit floats.") from None
    if recording.sample_rate:
        fields["core:sample_rate"] = recording.sample_rate
    if recording.files:
        fields["core:metadata_only"] = True
        advice = "The annotations are marked as metadata only, and will not open with the samples."
    else:
        fields["core:num_channels"] = recording.channels
        advice = (
            f"The annotations open only beside a {DATA} file of the same name that holds the bare samples."
        )
    capture: Segment = {_START: 0}
    if recording.centre is not None:
        capture["core:frequency"] = recording.centre
    return _Document(fields, [capture], []), Message("not-describable-in-sigmf", f"{why} {advice}")


def _is_one_array(document: _Document) -> bool:
    """Whether the dataset is whole samples from its first header to its end, as some readers require."""
    fields = document.fields
    frame = SampleType.named(fields["core:datatype"]).size * _number(fields, "core:num_channels")
    interrupted = any(_number(each, "core:header_bytes") for each in document.captures[1:])
    return not interrupted and not _number(fields, "core:trailing_bytes") % frame


def _same(one: str, other: str) -> bool:
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def _namesake(path: str) -> str:
    """The dataset that a metadata file has unless it names another."""
    return os.path.splitext(path)[0] + DATA


def _existing(path: str) -> _Document | None:
    """The metadata that is already at this path, if that is what the file holds.

    Damaged metadata raises an InputError, since one slip in editing it must not cost all its labels.
    """
    if not os.path.isfile(path):
        return None
    with open(path, "rb") as file:
        content = file.read()
        try:
            old = json.loads(content)
            captures, annotations = (
                sorted(map(dict, old.get(key) or ()), key=_start) for key in ("captures", "annotations")
            )
            fields = dict(old["global"])
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            if b"core:" not in content:
                return None
            raise InputError(
                f"{path!r} holds SigMF metadata that cannot be read, so its annotations would be lost. Mend "
                "or delete it, or choose another name."
            ) from None
    # Some writers count from 0 despite core:offset.
    first = min([_number(fields, "core:offset"), *map(_start, captures[:1] + annotations[:1])])
    return _Document(fields, captures, annotations, int(first))


def users_annotations(path: str, label: str) -> list[Segment]:
    """The annotations at this path, but for those with this `label` from an earlier run."""
    old = _existing(path)
    return [each for each in old.annotations if not _is_ours(each, label)] if old else []


def in_order(annotations: Iterable[Segment]) -> list[Segment]:
    return sorted(annotations, key=_start)


def _updated(old: _Document, new: _Document) -> _Document:
    """The old metadata, told how the samples were read this time."""
    kept = {key: value for key, value in old.fields.items() if key not in (*_STORAGE, "core:metadata_only")}
    captures = {_start(each): each for each in old.captures}
    for each in new.captures:
        start = _start(each) - new.first + old.first
        captures[start] = captures.get(start, {}) | each | {_START: start}
    fields = {key: value for key, value in new.fields.items() if key != "core:offset"} | kept
    return old._replace(fields=fields, captures=sorted(captures.values(), key=_start))


def _check_read_as_described(old: _Document, recording: Recording, path: str) -> None:
    """Annotations would lie in the wrong place if the samples were read at another rate or size."""
    rate, named = _number(old.fields, "core:sample_rate"), old.fields.get("core:datatype")
    try:
        stated, read = SampleType.named(named), SampleType.named(recording.datatype)
    except ValueError:
        is_resized = False
    else:
        frame = stated.size * (_number(old.fields, "core:num_channels") or 1)
        is_resized = frame != read.size * recording.channels
    if is_resized or (rate > 0 and rate != recording.sample_rate):
        raise InputError(
            f"The samples were read with another {'type' if is_resized else 'rate'} than "
            f"{os.path.basename(path)!r} states, so annotations there would be misplaced. Correct that file, "
            "or write new metadata under another name."
        )


def _merged(new: _Document, path: str, samples: str | None, recording: Recording, label: str) -> _Document:
    """What goes to `path`, with all that the user has put there. `samples` is the file that `new` names."""
    if (old := _existing(path)) is None:
        return new
    channel = _channel_of(recording)
    old = old._replace(annotations=[each for each in old.annotations if not _is_ours(each, label, channel)])
    named = old.fields.get("core:dataset")
    dataset = os.path.join(os.path.dirname(path), str(named)) if named else _namesake(path)
    if any(_same(path, each) for each in recording.files):
        _check_read_as_described(old, recording, path)
        return old
    if samples and _same(dataset, samples):
        return _updated(old, new)
    if not os.path.exists(dataset):
        return _updated(old, new) if old.annotations else new
    if not recording.files:  # A pipe may well carry that very dataset.
        return old
    if old.annotations or not named:
        raise InputError(
            f"Writing {path!r} would overwrite the metadata of another recording, "
            f"{os.path.basename(dataset)!r}. Choose another name."
        )
    return new


class SigmfText:
    """The text of a metadata file in pieces: `head`, then `rows` for each lot of boxes, then `tail`.

    `path` is where it will be saved, if that is known. The annotations that are there are kept, but for
    those with this `label` from an earlier run.
    """

    def __init__(self, recording: Recording, label: str, path: str | None) -> None:
        self.warnings: list[Message] = []
        try:
            found = describe(recording)
        except ValueError as error:
            samples, (document, warning) = None, _without_dataset(recording, str(error))
            self.warnings.append(warning)
        else:
            samples, document = found.path, _Document(found.fields, found.captures, [], found.first_sample)
            if not _is_one_array(document):
                text = (
                    "The file has other data between or after its samples. The SigMF metadata describes that "
                    "correctly, but some readers, such as the sigmf package, cannot follow it."
                )
                self.warnings.append(Message("sigmf-in-pieces", text))
        if path is not None:
            if samples:
                self._place(document.fields, path, samples)
            document = _merged(document, path, samples, recording, label)
            if any(_same(path, each) for each in recording.files):
                self.warnings.clear()  # Its own metadata goes on describing the samples as it did.
        head = json.dumps({"global": document.fields, "captures": document.captures}, indent=2)
        self.head = head.removesuffix("\n}") + ',\n  "annotations": ['
        self._document, self._label, self._comma = document, label, ""
        self._waiting, self._channel = deque(document.annotations), _channel_of(recording)

    def _place(self, fields: Segment, path: str, samples: str) -> None:
        """SigMF names a dataset without its folder, and does not name one that has the usual name."""
        if _same(_namesake(path), samples):
            del fields["core:dataset"]
        elif not _same(os.path.join(os.path.dirname(path), str(fields["core:dataset"])), samples):
            text = (
                "SigMF metadata opens only in the folder of its samples. Move "
                f"{os.path.basename(path)!r} beside {fields['core:dataset']!r}."
            )
            self.warnings.append(Message("sigmf-in-another-folder", text))

    def _annotation(self, box: Box) -> Segment:
        first, captures = self._document.first, self._document.captures
        tuned = (
            captures[max(bisect_right(captures, float(box.start + first), key=_start) - 1, 0)]
            if captures
            else {}
        )
        box = box._replace(comment=box.comment + self._channel)
        return annotation_of(box, self._label, _number(tuned, "core:frequency"), first)

    def _line(self, annotation: Segment) -> str:
        comma, self._comma = self._comma, ","
        return f"{comma}\n    {json.dumps(annotation)}"

    def rows(self, boxes: Iterable[Box]) -> str:
        """The boxes must come in order of their starts, as SigMF's annotations do."""
        lines = []
        for annotation in map(self._annotation, boxes):
            while self._waiting and _start(self._waiting[0]) <= _start(annotation):
                lines.append(self._line(self._waiting.popleft()))
            lines.append(self._line(annotation))
        return "".join(lines)

    def tail(self) -> str:
        return "".join(map(self._line, self._waiting)) + "\n  ]\n}\n"
