"""The type parameters by which a result holds numbers for one point, and arrays for a curve."""

from typing import TYPE_CHECKING

from .checks import Array, Flags, Floats, read_only

# With these defaults, a bare `Exponents` is the result for one point.
if TYPE_CHECKING:
    from typing_extensions import TypeVar

    Number = TypeVar("Number", bound=float | Floats, covariant=True, default=float)
    Truth = TypeVar("Truth", bound=bool | Flags, covariant=True, default=bool)
else:
    from typing import TypeVar

    Number = TypeVar("Number", covariant=True)
    Truth = TypeVar("Truth", covariant=True)


def as_field(column: Array, curve: bool) -> Array:
    """A column as a result's field: a locked array for a curve, and a plain value for one point."""
    return read_only(column) if curve else read_only(column[0]) if column.ndim > 1 else column[0].item()
