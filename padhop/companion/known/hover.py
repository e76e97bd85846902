"""Evidence that a sensor was charged: an unbroken spell over it with the charger on."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from planner.model.paths import Waypoint

HOVER_RADIUS_M = 1.5
# Samples come ten times a second. A few lost ones leave a spell whole; a longer silence could hide anything.
_LONGEST_GAP_S = 0.8
_EDGES_S = 0.5
# A report of the charger bears the time of the position before it.
_JITTER_S = 0.11
_SAME_SENSOR_M = 30.0


@dataclass(frozen=True)
class Hover:
    """`height_m` is above the ground."""

    sensor: str
    point: Waypoint
    height_m: float
    time_s: float
    charge_j: float = 0.0


class HoverVerdict(NamedTuple):
    """`fault` is why the hover was not seen in full, and None if it was. `share` of its time was seen."""

    sensor: str
    fault: str | None
    share: float = 1.0


class HoverSample(NamedTuple):
    time_s: float
    where: Waypoint
    ground_range_m: float | None
    has_fix: bool
    """Whether the GPS has the fix that the site needs. Without it the position proves nothing."""

    def error_m(self, hover: Hover) -> float:
        """A rangefinder knows the height better than the autopilot's estimate does."""
        up_m = self.where.altitude_m - hover.point.altitude_m
        if self.ground_range_m is not None:
            up_m = self.ground_range_m - hover.height_m
        return math.hypot(self.where.x_m - hover.point.x_m, self.where.y_m - hover.point.y_m, up_m)


class HoverWatch:
    """Fed a sample whenever the charger's state is reported."""

    def __init__(self) -> None:
        self._off_s = -math.inf
        self._spell: list[HoverSample] = []

    @property
    def is_on(self) -> bool:
        return bool(self._spell)

    def sample(
        self, seen: HoverSample, charger_on: bool, due: Iterable[Hover], cut_s: float = -math.inf
    ) -> HoverVerdict | None:
        """The verdict on the hover, of those `due`, that ended with this sample.

        `cut_s` is when padhop last switched the charger off. A spell that it ended must have been seen in full.
        """
        if charger_on:
            self._spell.append(seen)
            return None
        spell, self._spell = self._spell, []
        # The spell began and ended between samples, so only bounds on its length are known.
        at_most_s, self._off_s = seen.time_s - self._off_s, seen.time_s
        near = [hover for hover in due if spell[0].error_m(hover) < _SAME_SENSOR_M] if spell else []
        was_cut = bool(spell) and cut_s >= spell[0].time_s
        for hover in near:
            unseen_s = hover.time_s - max(_steady_spells_s(spell, hover), default=0.0)
            if at_most_s >= hover.time_s - _JITTER_S and unseen_s <= (0 if was_cut else _EDGES_S):
                return HoverVerdict(hover.sensor, None)
        if not near:
            return None
        hover = min(near, key=spell[0].error_m)
        fault = "padhop ended it early" if was_cut else _fault(spell, hover, at_most_s)
        return HoverVerdict(hover.sensor, fault, min(1.0, sum(_steady_spells_s(spell, hover)) / hover.time_s))


def _steady_spells_s(spell: list[HoverSample], hover: Hover) -> list[float]:
    """The length of each stretch without a gap and without straying."""
    lengths_s, start_s, last_s = list[float](), 0.0, -math.inf
    for sample in spell:
        if sample.error_m(hover) > HOVER_RADIUS_M or not sample.has_fix:
            last_s = -math.inf
            continue
        if sample.time_s - last_s > _LONGEST_GAP_S:
            start_s = sample.time_s
            lengths_s.append(0.0)
        lengths_s[-1], last_s = sample.time_s - start_s, sample.time_s
    return lengths_s


def _fault(spell: list[HoverSample], hover: Hover, at_most_s: float) -> str:
    if not all(sample.has_fix for sample in spell):
        return "the GPS did not have the fix that the site needs"
    worst = max(spell, key=lambda sample: sample.error_m(hover))
    if worst.error_m(hover) > HOVER_RADIUS_M:
        witness = "" if worst.ground_range_m is None else f", at {worst.ground_range_m:.1f} m by the rangefinder"
        return f"it was {worst.error_m(hover):.1f} m off{witness}"
    if at_most_s < hover.time_s - _JITTER_S:
        return f"the charger was on for {at_most_s:.1f} s of {hover.time_s:g}"
    rate_hz = len({sample.time_s for sample in spell}) / at_most_s
    return f"telemetry came with gaps, at a rate of {rate_hz:.1f} Hz; is a ground station on this port asking for less?"
