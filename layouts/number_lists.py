"""Lists of numbers, as people type or paste them."""

import re

from .formatting import shown


def number_list(text: str) -> tuple[float, ...]:
    """Numbers as people type or paste them: apart by commas, spaces, semicolons or lines, perhaps
    in brackets.
    """
    text = re.sub(r"^\s*\w+\s*=|(?:np\.)?(?:array|float64)\(|[\[\](){}]", " ", text.replace("−", "-"))
    if re.search(r"\d,\d", text) and "." not in text:
        # 0,6; 0,1 has decimal commas. 1,-2,1 is a list. 0,6 alone could be either.
        if re.search(r"\d[;\s]+[-+]?\d", text):
            text = text.replace(",", ".")
        elif re.search(r"(?<!\d)0,\d", text) and re.match(r"\s*[-+]?0,\d", text):
            raise ValueError("write decimals with a point, or put a space after each comma between numbers.")
    values = []
    for word in re.findall(r"[^\s,;]+", text):
        if not re.fullmatch(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", word[:60]) or len(word) > 60:
            raise ValueError(f"{shown(word)} is not a number.")
        values.append(float(word))
    return tuple(values)
