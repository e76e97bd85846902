"""A lithium pack: a voltage that follows its charge, sags under load and recovers, and a body that warms and cools.

Its curves are formulas of its own, so that the supervisor's tables are tested against something else.
"""

import math

from planner.model.chemistry import CHEMISTRIES
from planner.model.vehicle import Vehicle

_ROOM_C, _KELVIN = 25.0, 273.15
# Resistance follows Arrhenius's law: it is 2.5 times as high at 0 C as at 25 C, and 0.6 times at 40 C.
_ACTIVATION_K = 3_000.0
# It also rises by this share towards empty, over about the last tenth of the charge.
_EMPTY_RISE, _EMPTY_SHARE = 0.6, 0.1
# A whole discharge would warm an insulated cell by this much for each volt that it sags.
_HEATING_K_PER_V = 170.0
_COOLING_S = 900.0


class TruePack:
    """Voltages are a cell's, except `voltage_v`. Sags are those of a hover at room temperature."""

    def __init__(self, vehicle: Vehicle, cells: int) -> None:
        is_li_ion = vehicle.chemistry == "li-ion"
        self.cells = cells
        self.full_j = self.charge_j = vehicle.battery_j
        """What it gives at room temperature. `left_j` is what it gives as it is."""
        self.power_w = 0.0
        """Negative while it is being charged."""
        self.air_c = self.temperature_c = _ROOM_C
        self.flatness = 0.0 if is_li_ion else 0.9
        """1 for a pack that holds its voltage almost to the end, and 0 for one that loses it steadily."""
        self.sag_v = 0.16 if is_li_ion else 0.08
        """The immediate sag."""
        self.slow_sags = [(0.4, 0.03), (0.25, 0.3)]
        """Each is a multiple of `sag_v`, and builds up over a share of the time for which the pack can hover."""
        self._locked_by_cold = 0.1 if is_li_ion else 0.05
        self._full_v, self._hover_w = CHEMISTRIES[vehicle.chemistry].full_v, vehicle.power.hover_w
        self._endurance_s = vehicle.battery_j / vehicle.power.hover_w
        self._lagged_loads = [0.0] * len(self.slow_sags)

    @property
    def share(self) -> float:
        return self.charge_j / self.full_j

    @property
    def left_j(self) -> float:
        return self.charge_j - self._locked * self.full_j

    @property
    def resting_v(self) -> float:
        return self._open_circuit_v(self.share)

    @property
    def unloaded_v(self) -> float:
        """What is left when the immediate sag is taken out."""
        slow = sum(size * load for (size, _), load in zip(self.slow_sags, self._lagged_loads, strict=True))
        # Under load the surface of a cold electrode empties before its inside does.
        surface = self.share - self._locked * min(1.0, max(0.0, self._lagged_loads[0]))
        return self._open_circuit_v(surface) - slow * self._immediate_v

    @property
    def voltage_v(self) -> float:
        return self.cells * (self.unloaded_v - self._immediate_v * self._load)

    def swap(self, share: float, full_j: float | None = None) -> None:
        """Put in another pack."""
        self.full_j = full_j or self.full_j
        self.charge_j, self.temperature_c = share * self.full_j, self.air_c
        self._lagged_loads = [0.0] * len(self.slow_sags)

    def draw(self, power_w: float, time_s: float) -> None:
        self.power_w = power_w
        self.charge_j = min(self.full_j, max(0.0, self.charge_j - power_w * time_s))
        load = self._load
        self._lagged_loads = [
            load + (lagged - load) * math.exp(-time_s / (span * self._endurance_s))
            for (_, span), lagged in zip(self.slow_sags, self._lagged_loads, strict=True)
        ]
        sag_v = abs(self.resting_v - self.voltage_v / self.cells)
        self.temperature_c += _HEATING_K_PER_V * sag_v * abs(power_w) * time_s / self.full_j
        self.temperature_c = self.air_c + (self.temperature_c - self.air_c) * math.exp(-time_s / _COOLING_S)

    def inflow_w(self, at_v: float) -> float:
        """The power that it takes from a charger which holds its cells at this voltage."""
        return max(0.0, at_v - self.unloaded_v) / self._immediate_v * self._hover_w * self.resting_v / 3.7

    def _open_circuit_v(self, share: float) -> float:
        share = max(0.0, share)
        flat_v = 3.69 + 0.22 * share + 0.29 * share**3 - 0.39 * math.exp(-share / 0.035)
        sloped_v = 3.33 + 0.84 * share + 0.03 * share**12 - 0.5 * math.exp(-share / 0.08)
        return sloped_v + self.flatness * (flat_v - sloped_v) + (self._full_v - 4.2) * share**2

    @property
    def _by_temperature(self) -> float:
        """The resistance, over that at room temperature."""
        return math.exp(_ACTIVATION_K * (1 / (self.temperature_c + _KELVIN) - 1 / (_ROOM_C + _KELVIN)))

    @property
    def _immediate_v(self) -> float:
        return self.sag_v * self._by_temperature * (1 + _EMPTY_RISE * math.exp(-self.share / _EMPTY_SHARE))

    @property
    def _locked(self) -> float:
        """The share of its charge that it is too cold to give."""
        return min(0.9, self._locked_by_cold * max(0.0, self._by_temperature - 1))

    @property
    def _load(self) -> float:
        """The current, over that of a hover at the nominal voltage."""
        return self.power_w / self._hover_w * 3.7 / self.resting_v
