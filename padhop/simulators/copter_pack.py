"""The physical pack of ArduCopter's simulator. Its charge can be read and set only through its voltage."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from padhop.simulators.setup import SIMULATED_CELLS
from planner.model.chemistry import CHEMISTRIES
from planner.model.vehicle import Vehicle

# Its resting voltage as a share of the full one, at these states of charge. Between them this is good to 0.5%.
_SHARES = (0.0, 0.02, 0.04, 0.115, 0.23, 0.31, 0.42, 0.5, 0.54, 0.65, 0.73, 0.77, 0.85, 0.885, 0.925, 0.96, 1.0)
_VOLTAGES = (
    0.0,
    0.713,
    0.741,
    0.771,
    0.829,
    0.85,
    0.881,
    0.897,
    0.907,
    0.923,
    0.936,
    0.945,
    0.969,
    0.976,
    0.979,
    0.985,
    1.0,
)
# The simulated quad's own figures, for three cells: a test flight's voltage and current, and the pack's resistance.
_REFERENCE_V, _REFERENCE_A, _RESISTANCE_OHM = 12.09, 29.3, 0.01


@dataclass(frozen=True)
class CopterPack:
    """`consumption` makes the vehicle need so many times its usual power."""

    cells: int
    full_v: float
    capacity_mah: float
    consumption: float = 1.0

    @classmethod
    def of(cls, vehicle: Vehicle) -> CopterPack:
        """A pack with the profile's energy on its label."""
        cells = vehicle.cells or SIMULATED_CELLS
        return cls(cells, cells * CHEMISTRIES[vehicle.chemistry].full_v, vehicle.label_mah(cells))

    def model(self) -> dict[str, float]:
        """The simulator's model file. With more cells the quad draws the same power, and each cell sags as much."""
        scale = self.cells / 3
        return {
            "battCapacityAh": self.capacity_mah / 1_000,
            "maxVoltage": self.full_v,
            "refVoltage": _REFERENCE_V * scale,
            "refCurrent": _REFERENCE_A / scale * self.consumption,
            "refBatRes": _RESISTANCE_OHM * scale**2,
        }

    def voltage_v(self, share: float) -> float:
        return self.full_v * float(np.interp(share, _SHARES, _VOLTAGES))

    def share(self, resting_v: float) -> float:
        return float(np.interp(resting_v / self.full_v, _VOLTAGES, _SHARES))
