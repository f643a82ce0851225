"""The size limits of a table, which is read into memory whole."""

from ..._support.messages import ReadError

MAX_BYTES = 64 * 2**20
MAX_SAMPLES = 2_000_000


def too_large(what: str = "The file") -> ReadError:
    reason = f"{what} is larger than {MAX_BYTES >> 20} MB, which is the limit. Use a shorter part of it."
    return ReadError(reason, code="too-large")


def too_long() -> ReadError:
    reason = f"The file holds more than {MAX_SAMPLES:,} samples, which is the limit. Use a part of it."
    return ReadError(reason, code="too-large")
