"""Two ways to write a value down: briefly for a reader, and exactly as Python."""

import hashlib
from dataclasses import MISSING, fields
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .checks import Array

if TYPE_CHECKING:
    from dataclasses import Field

_LONGEST_LIST = 8


def brief(value: float | complex | Array, digits: int = 6) -> str:
    """A number, or an array with its middle left out."""
    if not isinstance(value, np.ndarray):
        return f"{value:.{digits}g}"
    if value.ndim != 1:
        return f"<{' × '.join(map(str, value.shape))} values>"
    texts = [str(each) if isinstance(each, bool) else f"{each:.4g}" for each in value[:6].tolist()]
    if value.size > 6:
        return f"[{', '.join(texts[:2])}, …, {brief(value[-1:])[1:-1]}] ({value.size:,} values)"
    return f"[{', '.join(texts)}]"


class Printable:
    """A frozen dataclass that the user builds. Its repr is its Python, unless that would be long."""

    __dataclass_fields__: ClassVar[dict[str, "Field[object]"]]
    # Fields that are left out while they are at their default.
    _quiet: ClassVar[tuple[str, ...]] = ()

    def _arguments(self) -> list[tuple[str, object]]:
        return [
            (field.name, getattr(self, field.name))
            for field in fields(self)
            if not (
                field.name in self._quiet
                and field.default is not MISSING
                and getattr(self, field.name) == field.default
            )
        ]

    def python(self) -> str:
        """Write this value as Python.

        Returns
        -------
        str
            The expression that builds it again, to the last bit.
        """
        parts = (
            f"{name}={value.python() if isinstance(value, Printable) else repr(value)}"
            for name, value in self._arguments()
        )
        return f"{type(self).__name__}({', '.join(parts)})"

    def __repr__(self) -> str:
        if not hasattr(self, "__dataclass_fields__"):
            return object.__repr__(self)
        parts = (f"{name}={_summary(value)}" for name, value in self._arguments())
        return f"{type(self).__name__}({', '.join(parts)})"

    def _set(self, **checked: object) -> None:
        """Store checked fields on a frozen dataclass."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def _summary(value: object) -> str:
    if not isinstance(value, tuple) or len(value) <= _LONGEST_LIST:
        return repr(value)
    # The checksum tells two long lists apart, for a reader and for a cache that is keyed by repr.
    checksum = hashlib.sha256(np.array(value).tobytes()).hexdigest()[:16]
    return f"<{len(value):,} values, checksum {checksum}>"
