"""The charge with which each sortie leaves, and the time that each recharge then takes.

A pack charges ever more slowly as it fills, so a joule costs the least time when the pack is as empty as it may be. The
best take-off charge is therefore just what the sortie needs, with the reserve; or what the vehicle landed with, if that
is more. Each sortie then lands on its reserve, and so the time that it costs depends on nothing but its own energy.
That is what lets the searches choose the route and the charges together, through `taper_s`.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planner.arrays import Floats
from planner.model.cycle import Situation, Sortie
from planner.model.vehicle import Vehicle


def charged(
    sorties: Sequence[Sortie], vehicle: Vehicle, now: Situation | None, at_least_j: Sequence[float] | None = None
) -> tuple[Sortie, ...]:
    """The sorties with their take-off charges and recharge times. `at_least_j` stands in for what each needs."""
    battery_j = vehicle.battery_j
    if at_least_j is None:
        needs_j = (vehicle.reserve_j + sortie.worst_energy_j for sortie in sorties)
        at_least_j = [min(need_j, battery_j) if vehicle.charges_in_part else battery_j for need_j in needs_j]
    charges_j = list(at_least_j)
    if now is not None and charges_j:
        charges_j[0] = max(charges_j[0], now.energy_j) if now.recharges_first else now.energy_j
    # A whole cycle follows itself, so a second round carries what its last sortie leaves over into its first.
    for index in range(1, len(sorties) * (2 if now is None else 1)):
        before, at = (index - 1) % len(sorties), index % len(sorties)
        charges_j[at] = max(charges_j[at], charges_j[before] - sorties[before].energy_j)
    # What follows the rest of a cycle is not known, so its last recharge fills up.
    after_j = [*charges_j[1:], *(charge_j if now is None else battery_j for charge_j in charges_j[:1])]
    after_j = after_j if vehicle.charges_in_part else [battery_j] * len(sorties)
    return tuple(
        replace(
            sortie,
            takeoff_charge_j=charge_j if vehicle.charges_in_part else None,
            recharge_s=vehicle.recharge_s(battery_j - charge_j + sortie.energy_j, next_j),
        )
        for sortie, charge_j, next_j in zip(sorties, charges_j, after_j, strict=True)
    )


def taper_knees(vehicle: Vehicle) -> list[tuple[float, float]]:
    """Each energy of a sortie above which its charge is in a slower part of the curve, and the seconds for a joule."""
    if not vehicle.charges_in_part:
        return []
    # Under a limit on time the searches count more energy than a sortie takes: see `Costs.budget_j`.
    longest_s = 60 * (vehicle.max_sortie_minutes or np.inf)
    scale = max(1.0, vehicle.usable_j / (longest_s * vehicle.power.hover_w))
    return [(max(0.0, above_j - vehicle.reserve_j) * scale, s_per_j / scale) for above_j, s_per_j in vehicle.tapers]


def taper_s(knees: Sequence[tuple[float, float]], energy_j: Floats | float) -> Floats:
    """What charging for a sortie of this energy takes beyond `recharge_s_per_j` for each joule."""
    added_s: Floats = np.zeros(np.shape(energy_j))
    for above_j, s_per_j in knees:
        added_s = added_s + s_per_j * np.maximum(0.0, energy_j - above_j)
    return added_s
