"""Tar archives, as SigMF uses them: where each file lies, so that nothing need be unpacked."""

import os
import tarfile
from itertools import islice

from ..._support.messages import ReadError
from .files import File
from .sigmf_metadata import DATA, META, ByteRange
from .signatures import unread

_MOST_MEMBERS = 10_000


def archive_members(file: File) -> tuple[dict[str, ByteRange], bool]:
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


def no_metadata(members: list[str], name: str, is_cut: bool) -> ReadError:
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
