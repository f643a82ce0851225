"""What a file's name says about its samples, in the habits of rtl_433, Gqrx, SDR#, SatDump and others."""

import re
from decimal import Decimal
from typing import NamedTuple

from .files import SUFFIXES

_TYPE_SUFFIXES = {
    "cfile": "cf32",
    "complex": "cf32",
    "fc32": "cf32",
    "fc64": "cf64",
    "sc16": "cs16",
    "sc16q11": "cs16",
    "c16": "cs16",
    "c8": "cs8",
    "sc8": "cs8",
    "complex16u": "cu8",
    "complex16s": "cs8",
    "complex32u": "cu16",
    "complex32s": "cs16",
}
_TYPE = r"(?:[isu](?:8|16|32)|f(?:32|64))(?:_[lb]e)?"
_QUANTITY = re.compile(r"(?<![a-z\d])(?<!\d[.,])(\d+(?:[.,]\d+)?(?:e\d)?) ?([kmg]?)(hz|sps|s/s|)(?![a-z\d])")
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc")
_KIWI = re.compile(r"(?:\dz|kiwi[a-z]*)_(\d{4,8})_(?:.*_)?iq\.wav")
_SATDUMP = re.compile(r"\dsps_\d+hz")
# Other spellings, each with the one that `_QUANTITY` reads. One that is in doubt is removed.
_RESPELLINGS = (
    # 4G is a standard.
    (r"(?<![a-z\d.,])[2-6]g(?![a-z\d])", ""),
    # A number with one of these labels is neither the rate nor the centre.
    (r"(?<![a-z])(bw|bandwidth|span|offset|dev|baud)[=_-]?[\d.]+[kmg](hz)?(?![a-z\d])", "x"),
    # 1M6 and 1p6M are 1.6M. A bare 9k6 is more often a rate of symbols than of samples.
    (r"(?<![a-z\d.,])(\d+)([mg]|k(?=\d+sps))(\d{1,3})(?=hz|sps|[^a-z\d])", r"\1.\3\2"),
    (r"(?<![a-z\d.,])(\d+)p(\d+)(?=[kmg])", r"\1.\2"),
    # sr48000 is a rate, and fc433.92M a centre.
    (r"(?<![a-z])(?:sr|fs|rate)[=_]?(\d{4,7}|\d[\d.]*(?:[km]|e\d))(?:hz|sps)?(?![a-z\d])", r"\1sps"),
    (r"(?<![a-z])(?:sr|fs)=?(\d{8,9})(?:hz|sps)?(?![a-z\d])", r"\1sps"),
    (r"(?<![a-z])(?:fc|freq)[=_]?(\d[\d.]*(?:[kmg]|e\d))(?:hz)?(?![a-z\d])", r"\1hz"),
    # 1,024k may be 1024k or 1.024k; 2_4Msps may be 2.4 or 4; and 433_92M may be 433.92 or 92.
    (r"\d+(,\d{3})+ ?(k|hz|sps)", "x"),
    (r"(?<![a-z\d.,])(?<!\d[-_:])([1-9]_\d{1,3}m(?=sps|s/s)|([1-9]\d\d|1\d{3})_\d{1,2}m)", "x"),
)
# Bare numbers with an M are frequencies, but one up to this size may be the rate.
_HIGHEST_RATE = 62e6


class Named(NamedTuple):
    """`datatype` may lack its c or r, as a suffix such as .s16 does. `is_baseband` says that it is I/Q."""

    datatype: str | None = None
    sample_rate: float | None = None
    centre: float | None = None
    is_baseband: bool = False


def _only(values: list[float]) -> float | None:
    """A name that gives two different values gives none."""
    return values[0] if len(set(values)) == 1 and 0 < values[0] <= 1e12 else None


def plain_name(name: str) -> str:
    """The name in lower case, without the suffix that compression adds."""
    name = name.lower()
    return name.rpartition(".")[0] if name.endswith(SUFFIXES) else name


def type_of_suffix(name: str) -> str | None:
    suffix = plain_name(name).rpartition(".")[2]
    return _TYPE_SUFFIXES.get(suffix, suffix if re.fullmatch(f"[cr]?{_TYPE}", suffix) else None)


def _rate_and_centre(name: str) -> tuple[float | None, float | None]:
    if re.search(r"-[\d_]+[kmg]?hz-[\d_]+[kmg]?sps", name):
        # URH writes its decimal points as underscores, and may end with the bandwidth.
        name = re.sub(r"(?<=\d)_(?=\d+[kmg]?(hz|sps))", ".", name[: name.rindex("sps") + 3])
    for pattern, spelling in _RESPELLINGS:
        name = re.sub(pattern, spelling, name)
    rates, centres, last_is_bare = [], [], False
    for number, prefix, unit in _QUANTITY.findall(name):
        value = float(Decimal(number.replace(",", ".")) * 1000 ** ["", "k", "m", "g"].index(prefix))
        # Without a unit, rtl_433's rule holds: M is the centre and k is the rate.
        if unit == "hz" or (not unit and prefix in ("m", "g")):
            centres.append(value)
            last_is_bare = not unit
        elif unit or prefix:
            rates.append(value)
    # As in 868.95M_1.6M, where the rate follows the centre.
    if not rates and len(centres) == 2 and last_is_bare and centres[1] < min(centres[0] / 2, _HIGHEST_RATE):
        rates.append(centres.pop())
    return _only(rates), _only(centres)


def from_name(name: str) -> Named:
    """The sample type, the rate and the centre, each where the name leaves no doubt."""
    # A small whole number with a lower-case m is a band in metres, a distance or a length in minutes.
    name = re.sub(r"(?<![\d.,])(\d\d?|160)m(?![A-Za-z\d/])", "x", name)
    datatype, name = type_of_suffix(name), plain_name(name)
    if gqrx := _GQRX.search(name):
        return Named(datatype or "cf32", _only([float(gqrx[2])]), _only([float(gqrx[1])]), True)
    if kiwi := _KIWI.search(name):
        return Named(None, None, _only([float(kiwi[1])]), True)
    inside = set(re.findall(rf"(?<![a-z\d])c{_TYPE}(?![a-z\d])", name))
    datatype = datatype or (inside.pop() if len(inside) == 1 else None)
    is_baseband = _SATDUMP.search(name) or re.search(
        r"(?<![a-z])(iq|baseband|sdruno|(?<=hz_)rf)(?![a-z])", name
    )
    return Named(datatype, *_rate_and_centre(name), bool(is_baseband))
