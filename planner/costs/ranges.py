"""How far the vehicle gets over open, level ground. Wind makes that depend on the direction."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.costs.legs import LegModel
from planner.model.network import MAX_EXTENT_M

_DIRECTIONS = 72
_HALVINGS = 24


class Ranges(NamedTuple):
    """In the best direction: a hop that can be flown both ways, and the way out to a sensor and back."""

    hop_m: float
    cover_m: float
    safe_hop_m: float
    """A hop that can be flown in every direction, with some to spare."""


def ranges_of(model: LegModel, hover_j: float) -> Ranges:
    flat = model.over_open_ground()
    station = flat.spots(0, 0, 0, True)
    angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)

    def farthest_m(landed: bool, need_j: Callable[[Floats, Floats], Floats]) -> Floats:
        near_m, far_m = np.zeros(_DIRECTIONS), np.full(_DIRECTIONS, 3 * MAX_EXTENT_M)
        for _ in range(_HALVINGS):
            middle_m = (near_m + far_m) / 2
            there = flat.spots(middle_m * np.cos(angles), middle_m * np.sin(angles), 0, landed)
            out_j, back_j = (
                flat.legs(station, there).budget_j(model.vehicle),
                flat.legs(there, station).budget_j(model.vehicle),
            )
            fits = need_j(out_j, back_j) <= model.vehicle.usable_j
            near_m, far_m = np.where(fits, middle_m, near_m), np.where(fits, far_m, middle_m)
        return far_m

    hop_m, cover_m = farthest_m(True, np.maximum), farthest_m(False, lambda out_j, back_j: out_j + back_j + hover_j)
    return Ranges(float(hop_m.max()), float(cover_m.max()), 0.95 * float(hop_m.min()))
