"""What a file's name says about its samples, in the habits of rtl_433, Gqrx, SDR# and URH."""

import re
from decimal import Decimal
from typing import NamedTuple

_SUFFIXES = {
    "cfile": "cf32",
    "complex": "cf32",
    "fc32": "cf32",
    "fc64": "cf64",
    "sc16": "cs16",
    "sc8": "cs8",
    "complex16u": "cu8",
    "complex16s": "cs8",
    "complex32u": "cu16",
    "complex32s": "cs16",
}
_TYPE = r"(?:[isu](?:8|16|32)|f(?:32|64))(?:_[lb]e)?"
_QUANTITY = re.compile(r"(?<![a-z\d])(?<!\d[.,])(\d+(?:[.,]\d+)?) ?([kmg]?)(hz|sps|s/s|)(?![a-z\d])")
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc")


class Named(NamedTuple):
    datatype: str | None
    sample_rate: float | None
    centre: float | None


def _only(values: list[float]) -> float | None:
    """A name that gives two different values gives none."""
    return values[0] if len(set(values)) == 1 and 0 < values[0] <= 1e12 else None


def from_name(name: str) -> Named:
    """The sample type, the rate and the centre, each where the name leaves no doubt."""
    name = name.lower()
    stem, _, suffix = name.rpartition(".")
    datatype = _SUFFIXES.get(suffix, suffix if re.fullmatch(f"[cr]?{_TYPE}", suffix) else None)
    if gqrx := _GQRX.search(name):
        return Named(datatype or "cf32", _only([float(gqrx[2])]), _only([float(gqrx[1])]))
    inside = set(re.findall(rf"(?<![a-z\d])c{_TYPE}(?![a-z\d])", stem))
    datatype = datatype or (inside.pop() if len(inside) == 1 else None)
    if re.search(r"-[\d_]+[kmg]?hz-[\d_]+[kmg]?sps", name):
        # URH writes its decimal points as underscores, and may end with the bandwidth.
        name = re.sub(r"(?<=\d)_(?=\d+[kmg]?(hz|sps))", ".", name[: name.rindex("sps") + 3])
    # 4G is a standard, and sr48000 a rate.
    name = re.sub(r"(?<![a-z\d.,])[2-6]g(?![a-z\d])", "", name)
    name = re.sub(r"(?<![a-z])(?:sr|fs)=?(\d{4,}|\d[\d.]*[km])(?:hz)?(?![a-z\d])", r"\1sps", name)
    rates, centres = [], []
    for number, prefix, unit in _QUANTITY.findall(name):
        value = float(Decimal(number.replace(",", ".")) * 1000 ** ["", "k", "m", "g"].index(prefix))
        # Without a unit, rtl_433's rule holds: M is the centre and k is the rate.
        if unit == "hz" or (not unit and prefix in ("m", "g")):
            centres.append(value)
        elif unit or prefix:
            rates.append(value)
    return Named(datatype, _only(rates), _only(centres))
