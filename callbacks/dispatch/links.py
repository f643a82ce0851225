"""Opening a link: keep what is valid, and say what was not."""

from typing import Any
from urllib.parse import parse_qsl

from detection_core import InputError
from layouts.controls.detect import from_old_link
from layouts.controls.settings import LINK_VERSION, SETTINGS
from layouts.formatting import shown
from layouts.plotting import LAGS_AXIS

from .controls import BadInput, Controls
from .lanes import Answer

_MOST_NOTES = 6
# A saved zoom names its axes, and these have had other titles.
_RETITLED = {"Bandwidth m (samples)": LAGS_AXIS, "Lags m": LAGS_AXIS, "ARE (ratio)": "ARE"}
_CHOSEN_BY = {"model": "signal", "noise_model": "noise"}


def open_link(_: Controls, query: str) -> Answer:
    patch: dict[str, Any] = {}
    ignored = []
    for name, text in parse_qsl(query.lstrip("?"), keep_blank_values=True)[:200]:
        if name == "v":
            if text != str(LINK_VERSION):
                ignored.append(f"Its version, {shown(text)}, is not one that this release knows.")
        elif name not in SETTINGS or not SETTINGS[name].linked:
            ignored.append(f"There is no setting called {shown(name)}.")
        else:
            for old, new in _RETITLED.items() if name == "plots" else ():
                text = text.replace(old, new)
            try:
                patch[name] = SETTINGS[name].from_link(text)
            except InputError as error:
                ignored.append(str(error))
    patch |= from_old_link(patch)
    # Values that are each valid may still make no signal together.
    for check in (Controls.receiver, Controls.scenario, Controls.pins):
        try:
            check(Controls(patch))
        except BadInput as error:
            ignored.append(str(error))
            dropped = {*error.settings, *(_CHOSEN_BY[name] for name in error.settings if name in _CHOSEN_BY)}
            patch = {name: value for name, value in patch.items() if name not in dropped}
    more = [f"And {len(ignored) - _MOST_NOTES} more."] if len(ignored) > _MOST_NOTES else []
    return Answer(
        patch=patch,
        notes=["Part of this link was ignored.", *ignored[:_MOST_NOTES], *more] if ignored else [],
    )
