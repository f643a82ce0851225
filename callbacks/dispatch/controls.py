"""The browser's settings, checked as they are read."""

from typing import Any

from detection_core import GaussMarkov, InputError, Noise, Signal
from layouts.controls.families import FAMILIES
from layouts.controls.settings import RECEIVER, SETTINGS
from layouts.results import Criterion, Receiver, Scenario, Span, Sweep

SNR_TITLE = "SNR (dB)"


class BadInput(InputError):
    """A request that cannot be answered. `settings` names the controls at fault, if any."""

    def __init__(self, message: str, *settings: str) -> None:
        super().__init__(message)
        self.settings = settings


class Controls:
    """Settings from a request. Nothing is trusted until it is read, and what is read is remembered.

    The browser asks again only when one of the settings in `used` changes.
    """

    def __init__(self, state: Any) -> None:
        if not isinstance(state, dict):
            raise BadInput("The settings must be a JSON object.")
        self._state = state
        self.used: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        setting = SETTINGS[name]
        self.used[name] = self._state.get(name, setting.default)
        try:
            return setting.check(self.used[name])
        except InputError as error:
            raise BadInput(str(error), name) from None

    def receiver(self) -> Receiver:
        centre, colour = self["centre"] if self["samples"] == "iq" else None, self["noise"]
        shape, fitted, residual = GaussMarkov(self["noise_a"]) if colour == "markov" else None, None, None
        if colour == "file":
            (shape, residual), fitted = self["noise_model"], self["noise_samples"] or None
            if shape is None:
                raise BadInput(
                    "No noise is loaded yet. Load a recording of it in Your signal.", "noise_model"
                )
        level, ripple = self["uncertainty"], self["ripple"]
        try:
            noise = Noise(shape, 1.0, level, ripple, fitted, residual)
        except InputError as error:
            raise BadInput(str(error), "noise_model") from None
        # Noise that was recorded as I/Q says what the samples are.
        return Receiver(0.0 if centre is None and shape and shape.iq else centre, noise)

    def is_default(self, name: str) -> bool:
        return self._state.get(name, SETTINGS[name].default) == SETTINGS[name].default

    def saved(self) -> dict[str, str | float | bool | None]:
        """The settings read so far, for a pin or a design. The paper's receiver goes without saying."""
        return {
            name: value
            for name, value in self.used.items()
            if SETTINGS[name].linked and (name not in RECEIVER or not self.is_default(name))
        }

    def model(self) -> tuple[Signal, dict[str, object]]:
        """The sidebar's signal before any receiver, and the settings that make it."""
        family = FAMILIES[self["signal"]]
        parameters = {setting.name: self[setting.name] for setting in family.settings}
        try:
            return family.build(*parameters.values()), parameters
        except InputError as error:
            raise BadInput(str(error), *parameters) from None

    def signal_scenario(self, snr_db: float = 0.0, m: int = 0, nonnegative: bool = True) -> Scenario:
        """The sidebar's signal, for results that do not depend on the other sliders."""
        signal, settings = self.model()
        name, parameters = self["signal"], tuple(settings.values())
        receiver = self.receiver()
        ranged = [next(iter(settings))] if FAMILIES[name].ranged else []
        if self["samples"] == "iq":
            ranged.append("centre")
        ranges = tuple(filter(None, map(self._range, ranged)))
        return Scenario(name, parameters, receiver.tuned_to(signal), snr_db, m, nonnegative, receiver, ranges)

    def _range(self, name: str) -> Span | None:
        """A setting's range, if it has one. An empty end is the nominal value. Either may be the lower."""
        nominal, ends = self[name], (self[f"{name}_low"], self[f"{name}_high"])
        low, high = sorted(nominal if end is None else end for end in ends)
        return None if low == high == nominal else Span(name, low, high)

    def scenario(self) -> Scenario:
        return self.signal_scenario(self["snr"], self["m"], self["nonnegative"])

    def criterion(self) -> Criterion:
        return Criterion(self["prior"]) if self["rule"] == "prior" else Criterion(false_alarm=self["alpha"])

    def pins(self) -> list[Scenario]:
        try:
            return [Controls(pin).scenario() for pin in self["pins"]]
        except BadInput as error:
            raise BadInput(f"A pinned scenario is damaged: {error}", "pins") from None


def correlation_sweep(scenario: Scenario, values: Any) -> Sweep:
    """An axis over the family's measure of correlation."""
    setting = scenario.family.settings[0]
    unit = " (samples)" if getattr(setting, "whole", False) else ""
    return Sweep(setting.name, setting.label + unit, values, scenario.parameters[0])
