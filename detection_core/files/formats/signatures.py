"""Telling a file's format from its first bytes, for recordings and tables alike."""

import re
from typing import Literal

import numpy as np

from ..._support.messages import ReadError
from .audio import Audio, is_audio
from .container import Container
from .files import compression_of
from .fixed_headers import RTL_TCP_MARK, GnuRadio, RtlTcp, Sac, Sdriq, is_gnu_radio, is_sdriq, sac_order
from .matlab import is_mat
from .wav import Wav, is_coded_wav, is_wav

# "zip" is a workbook or an npz file, "xls" an old-style workbook, and "bare" anything that has no signature.
Format = type[Container] | Literal["npy", "tar", "zip", "xls", "mat", "text", "bare"]

_OBSPY = "Convert it with ObsPy: obspy.read(FILE).merge(fill_value=0).write('out.sac', format='SAC')"
_FFMPEG = "Convert it to WAV: ffmpeg -i FILE out.wav"
_NPY = "and save the samples with numpy.save"
_NO_SAMPLES = "Choose the file that holds the samples"

# A pattern for the first bytes, what such a file is, and what to do with it.
_UNREAD = (
    (rb"[\d \0]{6}[DRQM][ \0][ -~\0]{12}(\x07.|.\x07)|MS\x03.{6}\x07", "miniSEED", _OBSPY),
    (rb"\d{6}V 0(10|08|05)", "a SEED volume", _OBSPY),
    (rb"(.{0,400}\n)?WID2 \d{4}/", "GSE2 seismic data", _OBSPY),
    (rb"TIMESERIES [^\n]*, SLIST,", "a seismogram in SLIST text, with six samples to a line", _OBSPY),
    (rb"(([ \d.eE+-]{15}){5}\r?\n){14}([ \d-]{10}){5}\r?\n", "a seismogram in SAC's text form", _OBSPY),
    (rb"\xc3[\x40\xf0]\xf1\x40.{76}\xc3|C[ 0]1 [ -~]{76}C[ 0]2 ", "SEG-Y seismic data", _OBSPY),
    (rb"\x55\x3a\x01\x00.{4}[\x01\x02].\0|\x3a\x55\x00\x01.{4}[\x01\x02].\0", "SEG-2 seismic data", _OBSPY),
    (rb"ZIQ[_2]", "a SatDump ZIQ baseband", "Record or convert it in SatDump as cs16 or cf32"),
    (rb"BLUE(EEEI|IEEE)", "a MIDAS BLUE file", "Convert it to SigMF with the sigmf package's sigmf_convert"),
    (rb"RSASIQHT", "a Tektronix SIQ file", "Give its sample type and rate, and skip 1,024 bytes of header"),
    (rb"\{TYPE: ?SMU-", "a Rohde & Schwarz waveform", f"Load it with the RsWaveform package, {_NPY}"),
    (rb"Filetype: Flipper", "a Flipper Zero file, which lists pulses", "Record I/Q samples with a receiver"),
    (rb"WAac[\x00-\x04]", "Wildlife Acoustics WAC audio", "Convert it to WAV with Kaleidoscope"),
    (rb"\x1a\x01\0[\x81-\x84]\0\0", "an Anabat zero-crossing file", "Use a full-spectrum recording"),
    (rb"\0\0\0.ftyp", "MP4 or M4A", _FFMPEG),
    (rb"\x1a\x45\xdf\xa3", "Matroska or WebM", _FFMPEG),
    (rb"RIFF.{4}AVI ", "an AVI video", _FFMPEG),
    (rb"wvpk", "WavPack audio", _FFMPEG),
    (rb"MAC .\x0f", "Monkey's Audio", _FFMPEG),
    (rb"\x30\x26\xb2\x75\x8e\x66", "Windows Media audio", _FFMPEG),
    (rb"\.SoX|XoS\.|FORM.{4}MAUD|SOUND SAMPLE DATA", "audio for SoX", "Convert it to WAV: sox FILE out.wav"),
    (rb"#!AMR", "AMR audio", _FFMPEG),
    (rb"\x89HDF\r\n", "an HDF5 file", f"Load it with h5py, {_NPY}"),
    (rb"CDF[\x01\x02\x05]", "a netCDF file", f"Load it with xarray, {_NPY}"),
    (rb"TDS[mh]", "a LabVIEW TDMS file", f"Load it with npTDMS, {_NPY}"),
    (rb"PAR1\x15|ARROW1", "a Parquet or Arrow table", f"Load it with pandas, {_NPY}"),
    (rb"SIMPLE  = ", "a FITS file", f"Load it with Astropy, {_NPY}"),
    (rb"\x0c\0\0\0HEADER_START", "a SIGPROC filterbank, which holds spectra", "Use the voltage samples"),
    (rb"(0 {7}|\xffBIOSEMI)[ -~]{160}\d\d\.\d\d\.", "an EDF or BDF file", f"Load it with MNE, {_NPY}"),
    (rb"\x80[\2-\5](\x95.{4}\0{4}|c[a-z_]{5}|[]}]q|K.\.$)", "a pickle, never opened", "Save it as npy"),
    (rb'\s*\{\s*"collection"', "a SigMF collection", "Open one of the .sigmf-meta files that it lists"),
    (rb"SQLite format 3\0", "an SQLite database", "Export the samples as CSV"),
    (rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n.{4}M<", "a packet capture", "Extract the samples"),
    (rb"7z\xbc\xaf\x27\x1c", "a 7z archive", "Unpack it first: 7z x FILE"),
    (rb"Rar!\x1a\x07", "a RAR archive", "Unpack it first: unrar x FILE"),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", "Unpack it first: zstd -d FILE"),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", "Unpack it first: lz4 -d FILE"),
    (rb"LZIP\x01", "compressed with lzip", "Unpack it first: lzip -d FILE"),
    (rb"\x5d\0\0..\xff{8}", "compressed with LZMA", "Unpack it first: xz -d FILE"),
    (rb"\x89PNG\r\n", "a PNG picture", _NO_SAMPLES),
    (rb"\xff\xd8\xff[\xe0\xe1]..(JFIF|Exif)", "a JPEG picture", _NO_SAMPLES),
    (rb"%PDF-", "a PDF document", _NO_SAMPLES),
    (rb"(?i)\s*<(!doctype )?html", "a web page", "Download the recording itself"),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the recording with git lfs pull"),
)


def container_class(head: bytes, name: str = "") -> type[Container] | None:
    """What reads a file that starts with these bytes, if it is a header and frames of samples."""
    tests = (
        (is_wav(head) and not is_coded_wav(head), Wav),
        (is_sdriq(head), Sdriq),
        (is_gnu_radio(head), GnuRadio),
        (head.startswith(RTL_TCP_MARK), RtlTcp),
        (sac_order(head), Sac),
        (is_audio(head, name), Audio),
    )
    return next((container for passes, container in tests if passes), None)


def unread(what: str, advice: str) -> ReadError:
    """The refusal of a file whose format is known."""
    return ReadError(f"This file cannot be read as it is: it is {what}. {advice}.", code="other-format")


def is_text(head: bytes) -> bool:
    """Whether a file starts with lines of text. Noise in 8 bits can be printable, but has no lines."""
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        head = head[2:].decode("utf-16-le" if head[0] == 0xFF else "utf-16-be", "ignore").encode()
    codes = np.frombuffer(head, np.uint8)
    ends = np.isin(codes, (9, 10, 13))
    plain = (ends | ((codes >= 32) & (codes < 127))).mean() if codes.size else 0
    return bool(
        plain > 0.9 and not ((codes < 26) & ~ends).any() and (ends.any() or b"," in head or b" " in head)
    )


def format_of(head: bytes, name: str = "") -> Format:
    """The format of a file that starts with `head`. One that is known and not read is refused by name."""
    marked: dict[Format, bool] = {
        "npy": head.startswith(b"\x93NUMPY"),
        "tar": head[257:262] == b"ustar",
        "zip": head.startswith(b"PK\x03\x04"),
        "xls": head.startswith(b"\xd0\xcf\x11\xe0"),
        "mat": is_mat(head),
    }
    if form := next(filter(marked.get, marked), None):
        return form
    for signature, what, advice in _UNREAD:
        if re.match(signature, head, re.DOTALL):
            raise unread(what, advice)
    if compression_of(head):
        raise unread("compressed twice", "Unpack it first")
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{") and b'"core:' in head:
        reason = "This is SigMF metadata, and holds no samples. Its name must end in .sigmf-meta."
        raise ReadError(reason, code="metadata-only")
    return container_class(head, name) or ("text" if is_text(head) else "bare")
