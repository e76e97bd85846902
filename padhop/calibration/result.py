"""A fitted profile, how well it fits, and what the logs could not tell."""

from collections.abc import Mapping
from dataclasses import dataclass

from planner.model.power import MeasuredPower
from planner.model.vehicle import Vehicle


@dataclass(frozen=True)
class FlightFit:
    """A logged flight against the fitted profile's prediction.

    Attributes:
        log: The file.
        whole: If not, the figures cover only the legs that the log shows from end to end.
        legs: How many.
        distance_m: Over the ground.
        time_s: As flown.
        time_error: Flown over predicted, less one.
        energy_j: As flown, or None if the log does not tell.
        energy_error: Flown over predicted, less one.
    """

    log: str
    whole: bool
    legs: int
    distance_m: float
    time_s: float
    time_error: float
    energy_j: float | None
    energy_error: float | None


@dataclass(frozen=True)
class Calibration:
    """The result of `calibrate`.

    Attributes:
        vehicle: The fitted profile.
        flights: How well it predicts each logged flight.
        fitted: The names of the values that come from the logs.
        kept: For each value that stays as it was given, why.
        margin: The share by which all fitted energies were raised, so that most flights draw less than predicted.
        notices: What the user should know.

    Members:
        summary
    """

    vehicle: Vehicle
    flights: tuple[FlightFit, ...]
    fitted: tuple[str, ...]
    kept: Mapping[str, str]
    margin: float
    notices: tuple[str, ...]

    @property
    def worst_time_error(self) -> float:
        return max(abs(flight.time_error) for flight in self.flights)

    @property
    def worst_energy_error(self) -> float | None:
        return max((abs(each.energy_error) for each in self.flights if each.energy_error is not None), default=None)

    def summary(self) -> list[str]:
        """Sentences for a person, as at the head of the profile."""
        flights, minutes = len(self.flights), sum(flight.time_s for flight in self.flights) / 60
        energy = "" if self.worst_energy_error is None else f" and energy within {self.worst_energy_error:.1%}"
        fitted = ", ".join(self.fitted) or "no value"
        lines = [
            f"Fitted to {flights} flight{'s' * (flights != 1)} ({minutes:,.1f} min): {fitted}.",
            f"It predicts each flight's time within {self.worst_time_error:.1%}{energy}.",
        ]
        if self.margin > 0:
            lines.append(f"Fitted energies include {self.margin:.1%} more, to be on the safe side.")
        power, top_mps = self.vehicle.power, self.vehicle.measured_to_mps
        if "curve" in self.fitted and top_mps and isinstance(power, MeasuredPower):
            beyond = [f"{speed_mps:g}" for speed_mps, _ in power.curve if speed_mps > top_mps]
            extrapolated = f", and extrapolated at {', '.join(beyond)} m/s" if beyond else ""
            lines.append(f"The curve is measured up to {top_mps:g} m/s{extrapolated}.")
        for reason in dict.fromkeys(self.kept.values()):
            lines.append(f"Kept {', '.join(name for name in self.kept if self.kept[name] == reason)}: {reason}.")
        return [
            *lines,
            "Logs cannot tell the battery, the reserve, the heights, the tilt, the charger or a PAD's overhead.",
        ]
