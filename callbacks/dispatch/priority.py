"""Which requests are interactive. On a busy server, all others give way to these."""

from layouts.controls.settings import RANGED

# The lanes that can follow a slider within milliseconds.
INTERACTIVE_LANES = frozenset(
    {"action", "compare", "detector", "export", "lesson", "chain", "mismatch", "signal"}
)


def is_interactive(lane: str, request: object) -> bool:
    """Whether the answer should take milliseconds. The request has not been checked yet."""
    match request:
        case {"token": ["detect", *_]}:  # The Detect view's actions may have to scan the recording.
            return False
        case {"state": dict(state)} if lane in INTERACTIVE_LANES:
            return not _needs_a_worst_case(state)
    return False


def _needs_a_worst_case(state: dict[str, object]) -> bool:
    """A range or a noise uncertainty calls for a search over cases, which can take a second."""
    has_range = any(state.get(f"{name}_{end}") is not None for name in RANGED for end in ("low", "high"))
    return has_range or bool(state.get("uncertainty") or state.get("ripple"))
