"""Telling a refusal of the user's input from a fault of ours, when both are a ValueError."""

import dis

_OURS = ("callbacks", "detection_core", "layouts")


def is_refusal(error: Exception) -> bool:
    """Whether it is a ValueError from a `raise` statement of this project, and so written for the user.

    One that comes from NumPy, or from Python itself as when an empty list has no maximum, is a fault.
    """
    origin = error.__traceback__
    while origin and origin.tb_next:
        origin = origin.tb_next
    if not (origin and isinstance(error, ValueError)):
        return False
    package = origin.tb_frame.f_globals.get("__name__", "").partition(".")[0]
    return package in _OURS and dis.opname[origin.tb_frame.f_code.co_code[origin.tb_lasti]] == "RAISE_VARARGS"


def reraise_if_fault(error: ValueError) -> None:
    """For a handler that explains a refusal or carries on without a result, and must not hide a fault."""
    if not is_refusal(error):
        raise error
