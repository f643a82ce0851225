"""What samples show of themselves: their type, and whether values in pairs are I and Q.

I/Q samples are circular: their spectrum at +f is unrelated to that at −f. Two channels of sound are not, if
they share what they pick up or differ in level. But nothing in the samples shows two channels to be I/Q:
unrelated microphones are circular too, and a call that reaches one a quarter of a cycle late is a carrier.
"""

import numpy as np
from numpy.typing import NDArray

from ..._support.messages import Message, ReadError
from .storage import COMMON_TYPES, SampleType, Stored, Values

_BLOCK, _FEWEST_VALUES = 128, 16
_FEWEST_BYTES, _BYTES_AT_A_PLACE = 2048, 8192


@np.errstate(invalid="ignore")
def _sides(values: Values) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """The spectra of short blocks at +f and at −f."""
    blocks = values[: len(values) // _BLOCK * _BLOCK].astype(complex).reshape(-1, _BLOCK)
    blocks = blocks[(np.abs(blocks) < 1e70).all(axis=1)]
    # Noise under one step of the converter is rounded differently in I and Q, which is no evidence.
    steps = np.diff(np.sort(blocks.real + np.pi * blocks.imag, axis=1), axis=1)
    blocks = blocks[np.count_nonzero(steps, axis=1) >= _FEWEST_VALUES]
    spectra = np.fft.fft((blocks - blocks.mean(axis=1, keepdims=True)) * np.hanning(_BLOCK))
    return spectra[:, 1 : _BLOCK // 2], spectra[:, : _BLOCK // 2 : -1]


def _mirrors(values: Values) -> bool:
    """Whether the spectrum at −f clearly follows that at +f, at three frequencies or more."""
    above, below = _sides(values)
    terms, powers = above * below, (np.abs(above) ** 2 + np.abs(below) ** 2) / 2
    levels = powers.sum(axis=1)
    # Equal weights let the bursts decide, and weights that level the blocks let the noise decide. A coherence
    # of 0.1 is more than a receiver's imbalance: 3 dB of gain, or 18° of phase. Bursts may also be distorted.
    for weights, coherence in ((np.ones_like(levels), 0.25), (1 / np.maximum(levels, 1e-140), 0.1)):
        total, chance = np.abs(weights @ terms) ** 2, weights**2 @ np.abs(terms) ** 2
        if np.count_nonzero((total > 12 * chance) & (total > coherence * (weights @ powers) ** 2)) >= 3:
            return True
    return False


def _varies(values: NDArray[np.generic]) -> bool:
    return bool(np.count_nonzero(values[1:] != values[:-1]) >= min(64, len(values) / 4 + 1))


def is_circular(pairs: Values) -> bool:
    """Whether nothing in these complex values speaks against their being I/Q samples."""
    one_is_idle = any(
        _varies(a) and not b.any() for a, b in ((pairs.real, pairs.imag), (pairs.imag, pairs.real))
    )
    return not (one_is_idle or _mirrors(pairs))


def only_channel(pairs: Values) -> int | None:
    """The channel to read if the two are identical or the other is silent."""
    left, right = pairs.real, pairs.imag
    if _varies(left) and np.array_equal(left, right):
        return 0
    # Noise under one step of the converter can also leave I or Q at 0, but the other then has few values.
    if (left.any() and right.any()) or np.unique(pairs).size < 4:
        return None
    return 0 if left.any() else 1


@np.errstate(invalid="ignore")
def is_interleaved(values: Values) -> bool | None:
    """Whether real values are I and Q in turn, or None if they do not show it, as in white noise.

    One real record has the same statistics at even and odd places, which I and Q in turn have not. The
    difference shows as a relation between frequencies that mirror each other about a quarter of the rate.
    """
    values = values[: len(values) // 4 * 4]
    values = np.where(np.abs(values.astype(float)) < 1e70, values, 0)
    values = values - values.mean() if values.size else values
    alternates = _mirrors(values * np.tile([1, -1j, -1, 1j], len(values) // 4))
    circular = is_circular(values[0::2] + 1j * values[1::2])
    return circular if circular == alternates else None


def probe(stored: Stored, size: int = 2**16) -> bytes:
    """About this many bytes of whole frames, from places all over the recording."""
    places, frames = size // _BYTES_AT_A_PLACE, max(8, _BYTES_AT_A_PLACE // stored.frame // 8 * 8)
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
    choices: dict[str, tuple[str, str]] = {}
    for name, meaning in (
        (likely, "what the bytes look like"),
        (stated, "as labelled"),
        *COMMON_TYPES.items(),
    ):
        if name:
            choices.setdefault(str(SampleType.named(name)), (name, meaning))
    return list(choices.values())


def check_type(data: bytes, stated: SampleType, ask: bool) -> list[Message]:
    """If the bytes do not look like the stated type, raise the question if `ask`, or else warn."""
    data, kind, width = data[: len(data) // 8 * 8], stated.dtype.kind, stated.width
    found = SampleType.named(likely).dtype if (likely := likely_type(data, stated.iq)) else stated.dtype
    why = f"its bytes look like {likely}"
    if kind == "f":
        powers = _exponents(data, stated.dtype.str[0], width)
        differs = found.kind == "f" and found.itemsize < width
        if powers.size >= 16 and np.mean(np.abs(powers) > (100 if width == 4 else 300)) > 0.08:
            differs, why = True, "as floats, many of its values are absurd. If it has a header, skip that"
    else:
        # Wider integers are not guessed, and unsigned 16-bit ones can look like signed ones.
        is_like = width > 2 or (width == 2 and found.str[::2] == stated.dtype.str[::2])
        differs = found.kind == "f" or (found != stated.dtype and not is_like)
    reason = Message("mislabelled", f"The recording seems mislabelled: it is said to be {stated}, but {why}.")
    if differs and ask:
        raise ReadError(reason, "datatype", type_choices(likely, str(stated)), code="mislabelled")
    return [reason] if differs else []
