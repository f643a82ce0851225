"""Whether bytes look like samples of the type that they are said to have."""

import numpy as np
from numpy.typing import NDArray

from ..._support.messages import Message, ReadError
from .circularity import is_interleaved
from .storage import COMMON_TYPES, SampleType, Stored

_FEWEST_BYTES = 2048
PROBE_BYTES = 8192


def probe(stored: Stored, places: int = 8) -> bytes:
    """Whole frames from this many places all over the recording, about `PROBE_BYTES` from each."""
    frames = max(8, PROBE_BYTES // (stored.type.size * stored.channels) // 8 * 8)
    if len(stored) <= places * frames:
        return stored.raw(0, len(stored))
    starts = np.linspace(0, len(stored) - frames, places).astype(int) // 8 * 8
    return b"".join(stored.raw(at, at + frames) for at in starts.tolist())


def _exponents(data: bytes, mark: str, width: int) -> NDArray[np.int64]:
    """The powers of two of the bytes taken as floats, without zeros and the NaN that programs write."""
    words = np.frombuffer(data, f"{mark}u{width}")
    fraction, bias = (23, 127) if width == 4 else (52, 1023)
    sizes = words & (2 ** (8 * width - 1) - 1)
    sizes = sizes[(sizes != 0) & (sizes != (4 * bias + 3) << (fraction - 1))]
    return (sizes >> fraction).astype(np.int64) - bias


def _is_single(data: bytes) -> bool:
    """Whether the bytes are clearly little-endian floats of single precision."""
    powers = _exponents(data, "<", 4)
    if powers.size <= len(data) / 8 or not -50 < (middle := np.median(powers)) < 30:
        return False
    # Noise fills several octaves. 16-bit integers can mimic a few, but then both halves of a word do.
    near, halves = powers[np.abs(powers - middle) < 16], _exponents(data[2:-2], "<", 4)
    alike = halves.size and np.mean(np.abs(halves - middle) < 16) > 0.9
    return near.size > 0.98 * powers.size and np.unique(near).size > 3 and not alike


def _middle(codes: NDArray[np.int8]) -> str | None:
    """Whether bytes gather round the middle of s8 or of u8. Each one's middle is where the other clips,
    so the two codes there are no evidence.
    """
    sizes = np.abs(codes + 0.5)
    inner, outer = np.mean((sizes > 1) & (sizes < 64)), np.mean((sizes > 64) & (sizes < 127))
    if max(inner, outer) < max(4 * min(inner, outer), 0.1) or np.unique(codes & 7).size < 4:
        return None
    return "s8" if inner > outer else "u8"


def _is_16_bit(bottom: NDArray[np.int8], top: NDArray[np.int8]) -> bool:
    """Whether the top byte only repeats the bottom one's sign, or is small over one that is uniform."""
    if np.unique(bottom).size < 5 or np.unique(top).size < 2:
        return False
    negative = bottom < 0
    if 0.1 < negative.mean() < 0.9 and min(np.mean(top[negative] == -1), np.mean(top[~negative] == 0)) > 0.7:
        return True
    eighths = np.bincount(bottom.view(np.uint8) >> 5, minlength=8) * 8 / bottom.size
    return bool(np.abs(eighths - 1).max() < 0.35 and np.mean(np.abs(top + 0.5) < 64) > 0.8)


def _integer_type(data: bytes) -> str | None:
    """Which of u8, s8, s16 and s16_be the bytes clearly are."""
    even, odd = np.frombuffer(data, np.int8).reshape(-1, 2).T
    if _is_16_bit(even, odd) or _is_16_bit(odd, even):
        return "s16" if _is_16_bit(even, odd) else "s16_be"
    fewer, more = sorted(np.unique(column).size for column in (even, odd))
    return _middle(even) if _middle(even) == _middle(odd) and more < 3 * fewer else None


def likely_type(data: bytes, iq: bool | None = None) -> str | None:
    """The type that the bytes look like, if that is clear. It is I/Q unless they look like a real record."""
    words = np.frombuffer(data[: len(data) // 8 * 8], np.uint64)
    if len(data := words[words != 0].tobytes()) < _FEWEST_BYTES:
        return None
    name = "f32" if _is_single(data) else _integer_type(data)
    if name and iq is None:
        iq = is_interleaved(SampleType.named(name).decode(data)) is not False
    return name and ("c" if iq else "r") + name


def type_choices(likely: str | None, stated: str | None = None) -> list[tuple[str, str]]:
    """The answers to the question of the sample type, with the likeliest first."""
    choices = (
        {likely: f"what the bytes look like{': ' + COMMON_TYPES[likely] if likely in COMMON_TYPES else ''}"}
        if likely
        else {}
    )
    choices |= {stated: "as labelled"} if stated else {}
    offered = {str(SampleType.named(name)) for name in choices}
    others = [pair for pair in COMMON_TYPES.items() if str(SampleType.named(pair[0])) not in offered]
    return [*choices.items(), *others]


def _question(data: bytes, stated: SampleType) -> ReadError | None:
    """The question to ask if the bytes do not look like the stated type."""
    data, kind, width = data[: len(data) // 8 * 8], stated.dtype.kind, stated.width
    likely = likely_type(data, stated.iq)
    found = SampleType.named(likely).dtype if likely else None
    if kind == "f":
        powers = _exponents(data, stated.dtype.str[0], width)
        wild = powers.size >= 16 and np.mean(np.abs(powers) > (100 if width == 4 else 300)) > 0.08
        if not (wild or (width == 8 and found is not None and found.kind == "f")):
            return None
        why = (
            "as floats, many of its values are absurdly large or small" if wild else "its floats are shorter"
        )
    else:
        if found is None or (found.kind != "f" and width > 2) or found == stated.dtype:
            return None
        if kind == "u" and width == 2 and found.str[0::2] == stated.dtype.str[0::2]:
            return None
        why = f"its bytes look like {likely}"
    reason = f"The recording seems mislabelled: it is said to be {stated}, but {why}."
    if kind == "f" and not likely:
        reason += " If it has a header, give the number of bytes to skip."
    return ReadError(reason, "datatype", type_choices(likely, str(stated)), code="mislabelled")


def check_type(data: bytes, stated: SampleType, ask: bool) -> list[Message]:
    """If the bytes do not look like the stated type, raise the question if `ask`, or else warn."""
    question = _question(data, stated)
    if question and ask:
        raise question
    return [question.reason] if question else []
