"""The commands that work on recordings. Like the page, they use only the public names of the library.

Their flags need only the standard library, so --help and a mistyped flag are answered before NumPy loads.
"""

from collections.abc import Sequence
from importlib import import_module

COMMANDS = {
    "find": "list every burst in a recording, with nothing to tune",
    "scan": "search a recording for one signal, even where it is too weak to see",
    "example": "write a simulated recording to try the others on",
}


def run(command: str, arguments: Sequence[str]) -> int:
    """Run one of `COMMANDS` with the arguments that follow its name, and return its exit status.

    That is 0 when it finishes or its reader closes the pipe, 1 for bad input, 2 for bad flags, 70 for a
    fault of ours, and 128 plus the signal's number after Ctrl-C or SIGTERM.
    """
    from .flags import parsed

    try:
        given = parsed(command, arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        from .console import reporting

        return reporting(command, import_module(f".{command}", __name__).run, given)
    except KeyboardInterrupt:
        return 130
