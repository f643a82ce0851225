"""Which function answers each lane, and each of the one-off actions that buttons ask for."""

from typing import Any

from .dispatch import links
from .dispatch.controls import BadInput, Controls
from .dispatch.lanes import Answer, Handler
from .views import compare, learn, pins, samples, signal, stopping
from .views.design import bandwidths, detector, export, mismatch
from .views.detect import actions, views

_ACTIONS: dict[str, Handler] = {
    "open": links.open_link,
    "pin": pins.pin,
    "unpin": pins.unpin,
    "pins": pins.download,
    "export": export.export,
    "load": export.load,
    "detect": actions.act,
}


def _action(controls: Controls, token: Any) -> Answer:
    match token:
        case [str(name), str(payload)] if name in _ACTIONS:
            return _ACTIONS[name](controls, payload)
    raise BadInput(f"An action must be a name ({', '.join(_ACTIONS)}) and a text.")


LANES: dict[str, Handler] = {
    "action": _action,
    "compare": compare.view,
    "pins": pins.view,
    "detector": detector.view,
    "tolerances": detector.tolerances_view,
    "bandwidth": bandwidths.lags_view,
    "map": bandwidths.map_view,
    "coefficients": detector.coefficients_view,
    "mismatch": mismatch.signal_moves,
    "noise_mismatch": mismatch.noise_moves,
    "target": bandwidths.target_view,
    "export": export.view,
    "samples": samples.view,
    "statistic": samples.densities,
    "sure": stopping.when_sure,
    "onset": stopping.at_onset,
    "wall": samples.wall_view,
    "simulation": samples.simulate,
    "signal": signal.view,
    "detect_source": views.describe,
    "detect_picture": views.picture,
    "detect_bursts": views.bursts,
    "detect_scan": views.scan,
    "detect_weak": views.weak,
    "lesson": learn.lesson,
    "figures": learn.figures,
    "claims": learn.claims,
    "chain": learn.chain,
}
