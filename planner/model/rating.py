"""How much of a pack's label the supervisor relies on. Depths and ratings are shares of the profile's battery."""

from planner.model.vehicle import Vehicle

UNPROVED_DEPTH = 0.58
"""The most that a sortie draws from a pack that has not been measured. If its label is 40% too high, that leaves a
sixth of the true capacity, of which the profile's own error may take a little."""
PROVING_DEPTH = 0.3
"""A pack has proved itself once it has given this much in one flight."""
IN_DOUBT = 0.925
"""Some cells measure an eighth too high, so a pack that measures less than its label is rated at this share at most."""
MEASURE_EVERY = 12.0
"""A pack that leaves part-charged fills up again, to be measured, after so many cycles."""


def is_taken_at_its_label(vehicle: Vehicle) -> bool:
    """Whoever flies without a reserve has chosen to rely on the whole label."""
    return vehicle.capacity_known or not vehicle.reserve


def first_rating(vehicle: Vehicle) -> float:
    """That of a pack which has never been measured."""
    return 1.0 if is_taken_at_its_label(vehicle) else min(1.0, UNPROVED_DEPTH + vehicle.reserve)
