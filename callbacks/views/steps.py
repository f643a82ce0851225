"""The type of a step's results."""

Row = list[float | None]
