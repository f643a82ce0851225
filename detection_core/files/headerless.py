"""Samples with no header, as rtl_sdr, hackrf_transfer and GNU Radio's File Sink write them."""

import os
from collections.abc import Callable
from dataclasses import replace

from .._support.messages import Message, ReadError
from .answers import Answers
from .formats.circularity import is_interleaved
from .formats.container import Container
from .formats.files import Cursor
from .formats.names import Named, from_name, plain_name
from .formats.probing import check_type, likely_type, type_choices
from .formats.sigmf_metadata import DATA, META
from .formats.storage import SampleType
from .recording import ask_rate

_TO_TELL_TYPE, _TO_TELL_IQ = 2**16, 2**18
_EXPECTED_HEADERS = {
    ".wav": "a WAV file",
    ".npy": "an npy file",
    ".sigmf": "a SigMF archive",
    ".flac": "a FLAC file",
    ".aiff": "an AIFF file",
    ".mseed": "miniSEED",
    ".sdriq": "an SDRangel recording",
}


def _why_no_type(name: str, answers: Answers) -> str:
    suffix = os.path.splitext(plain_name(name))[1]
    if answers.header_bytes is not None:
        return "Nothing gives the type of the samples after the header."
    if suffix == DATA:
        return f"The {META} file that describes these samples is missing."
    if expected := _EXPECTED_HEADERS.get(suffix):
        return (
            f"The file is named as {expected} but has no such header: it is cut short, or holds bare "
            "samples. If it has another header, give the number of bytes to skip with the type."
        )
    if not name:
        return "The input has no header that gives the type of its samples."
    return "The file has no known header, and its name does not give the type of its samples."


class Headerless(Container):
    """Bare samples, whose type and rate come from the answers or the file's name.

    `sample` gives about as many bytes as it is asked for, from after any header that is skipped. All that is
    missing is asked at once.
    """

    may_interleave = True

    def __init__(self, cursor: Cursor, sample: Callable[[int], bytes], name: str, answers: Answers) -> None:
        super().__init__(cursor, SampleType.named("ru8"))
        named, questions = from_name(name), []
        try:
            self._settle_type(sample, name, named, answers)
        except ReadError as question:
            questions.append(question)
        if not (answers.sample_rate or named.sample_rate):
            likely = questions[0].choices[0][0] if questions else str(self.type)
            reason = "Neither a header nor the file's name gives the sample rate."
            questions.append(ask_rate(reason if name else "No header gives the sample rate.", str(likely)))
        if questions:
            first = questions[0]
            raise ReadError(first.reason, first.option, first.choices, code=first.code, also=questions[1:])

    def _settle_type(self, sample: Callable[[int], bytes], name: str, named: Named, answers: Answers) -> None:
        if (datatype := answers.datatype or named.datatype) is None:
            choices = type_choices(likely_type(sample(_TO_TELL_TYPE), answers.iq))
            raise ReadError(_why_no_type(name, answers), "datatype", choices, code="which-datatype")
        self.type = SampleType.named(datatype)
        if answers.datatype is None:
            self.notes.append(f"Took the type, {datatype}, from the file's name.")
        self.warnings += check_type(sample(_TO_TELL_TYPE), self.type, ask=answers.datatype is None)
        if plain_name(name).endswith(".sdriq") and answers.header_bytes is None:
            text = "The file has no valid SDRangel header. If it has an older one, skip its 24 or 32 bytes."
            self.warnings.append(Message("mislabelled", text))
        if datatype.lower()[0] not in "cr" and answers.iq is None:
            self.type = replace(
                self.type, iq=self._is_iq(sample(_TO_TELL_IQ), datatype.lower(), named, answers)
            )

    def _is_iq(self, data: bytes, datatype: str, named: Named, answers: Answers) -> bool:
        """Settle a type such as s16, which means real samples to SoX and I/Q samples to SatDump."""
        shown = is_interleaved(self.type.decode(data[: len(data) - len(data) % self.type.size]))
        doubt = f"The type {datatype} does not say whether the samples are real or I/Q"
        if shown is False and not named.is_baseband:
            self.notes.append(f"{doubt}. They look real, and were read so.")
            return False
        if shown is not False and (named.is_baseband or (shown and answers.datatype is None)):
            sign = "They look like" if shown else "The file's name shows"
            self.notes.append(f"{doubt}. {sign} I/Q, and they were read so.")
            return True
        if shown is None and answers.datatype:
            text = (
                f"{doubt}. They were read as real: give r{datatype} to confirm that, or c{datatype} for I/Q."
            )
            self.warnings.append(Message("real-or-iq", text))
            return False
        choices = [(f"c{datatype}", "I and Q in turn, as from a receiver"), (f"r{datatype}", "real samples")]
        raise ReadError(f"{doubt}.", "datatype", choices, code="real-or-iq")
