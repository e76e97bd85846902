"""What a pack holds when full, from its label and from what its flights have measured, and how much of that to rely on.

Capacities are shares of the profile's battery.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from padhop.companion.known.circuit import SAG_PER_K, bell, mean_and_spread
from padhop.state.memory import Measurement
from planner.arrays import Floats
from planner.model.chemistry import CHEMISTRIES
from planner.model.rating import IN_DOUBT, MEASURE_EVERY, PROVING_DEPTH, first_rating, is_taken_at_its_label
from planner.model.vehicle import Vehicle

_GRID = np.linspace(0.2, 1.5, 131)
# So many labels are right, to within the last figure: of all packs, and of those that the profile vouches for.
_HONEST_ODDS, _VOUCHED_ODDS, _HONEST_SPREAD = 0.55, 0.99, 0.025
# The other packs are anything from worn out to somewhat above their label.
_OTHER_CAPACITIES, _OTHER_ODDS = (0.2, 0.55, 0.7, 1.05, 1.3), (0.01, 0.1, 1, 1, 0.01)
# In flight, so much of the probability is that of an unknown pack, since it may have been changed or have failed.
_SWAPPED_ODDS = 0.25
# The rating is a certainty equivalent: for a normal distribution, the mean less the variance times half of this.
_CAUTION = 14.0
# No measurement is exact enough to hold less than this against a label.
_AS_LABELLED = 0.96
# Flights of one pack repeat much of their error, so many together are no more exact than this share of the best one.
_LEAST_SPREAD = 0.7
# What a whole cycle may wear off, as a standard deviation.
_WEAR_SPREAD = 0.004
# A flight that differs from the record by this many standard deviations starts a new one. So does a smaller capacity
# with a sag that differs by this factor. A change of sag alone never raises the rating, since one flight may be wrong.
_ANOTHER_PACK_SPREADS, _ANOTHER_PACK_SAG = 2.5, 1.5
# A flight that is this many times less exact than the record would only blur it.
_VAGUE = 1.6
# The table of what the cold takes is itself off by this share.
_COLD_SPREAD = 0.5
# Another flight shows more if it goes this much deeper, or if fewer than so many have left more than this spread.
_DEEPER, _FEW_FLIGHTS, _WIDE_SPREAD = 0.08, 3, 0.1
# A measurement above the rating by more than this factor is more likely wrong than not.
_LONGEST_SPAN = 1.12
_ROOM_C = 25.0


class Capacity:
    """The record of one pack. `cycles` adds up the energy that it has given.

    `is_doubted` says that a flight has found less in it than was thought, and that it has not been measured since.
    """

    def __init__(
        self, vehicle: Vehicle, measured: Measurement | None = None, cycles: float = 0.0, is_doubted: bool = False
    ) -> None:
        self.measured, self.cycles, self.is_doubted = measured, cycles, is_doubted
        self._is_known, self._chemistry = is_taken_at_its_label(vehicle), vehicle.chemistry
        self._unmeasured = first_rating(vehicle)

    @property
    def is_proved(self) -> bool:
        return self._is_known or (self.measured is not None and self.measured.deepest >= PROVING_DEPTH)

    @property
    def is_due_to_be_measured(self) -> bool:
        """Only a flight from full measures it."""
        flights, since = (self.measured.flights, self.measured.cycles_since) if self.measured else (0, self.cycles)
        return self.is_doubted or since >= MEASURE_EVERY or (flights < 2 and not self._is_known)

    def would_learn_from(self, depth: float) -> bool:
        """Whether a flight that draws so much may raise the rating. A pack that shows nothing in flight never will."""
        if self.measured is None:
            return not self._is_known and self.cycles < PROVING_DEPTH
        is_vague = self.measured.flights < _FEW_FLIGHTS and self.measured.spread > _WIDE_SPREAD
        return depth > self.measured.deepest + _DEEPER or (is_vague and depth >= PROVING_DEPTH)

    def rating(self, temperature_c: float | None) -> float:
        """What to plan with."""
        return _rating(self._is_known, self._unmeasured, self._chemistry, self.measured, temperature_c)

    def span(self, temperature_c: float | None) -> float:
        """The energy between full and empty by the voltage. What is not relied on comes off the bottom of that."""
        rated = self.rating(temperature_c) / CHEMISTRIES[self._chemistry].cold_share(temperature_c)
        if self.measured is None or self.measured.deepest < PROVING_DEPTH:
            return rated
        return max(rated, min(self.measured.capacity, _LONGEST_SPAN * rated))

    def when_warm(self) -> float | None:
        """The best estimate, for people to read; None until it has been measured."""
        if self.measured is None or self.measured.deepest < PROVING_DEPTH:
            return None
        return _when_warm(self._chemistry, self.measured)

    def density(self, temperature_c: float | None) -> Callable[[Floats], Floats]:
        """How likely any capacity is, for the pack that is about to fly."""
        same = _odds(self._is_known, self._chemistry, self.measured, temperature_c)
        other = _odds(False, self._chemistry, None, temperature_c)
        odds = (1 - _SWAPPED_ODDS) * same + _SWAPPED_ODDS * other
        return lambda capacities: np.interp(capacities, _GRID, odds)

    def sag_v(self, temperature_c: float | None) -> float | None:
        """The sag to expect at lift-off."""
        if self.measured is None or self.measured.sag_v is None:
            return None
        then_c = self.measured.temperature_c
        cooled_k = 0.0 if then_c is None or temperature_c is None else then_c - temperature_c
        return self.measured.sag_v * math.exp(SAG_PER_K * cooled_k)

    def colder_by_its_sag_c(self, sag_v: float, temperature_c: float | None) -> float | None:
        """The temperature that explains a sag, if that is far above the one expected."""
        expected_v = self.sag_v(temperature_c)
        if expected_v is None or sag_v < _ANOTHER_PACK_SAG * expected_v:
            return None
        return (_ROOM_C if temperature_c is None else temperature_c) - math.log(sag_v / expected_v) / SAG_PER_K

    def note_a_flight(self, used: float, new: Measurement | None) -> None:
        self.cycles += used
        self._update_the_record(used, new)
        if new is not None and self.measured is not None and not self.measured.cycles_since:
            self.is_doubted = False

    def _update_the_record(self, used: float, new: Measurement | None) -> None:
        """A Kalman filter of one number, the capacity."""
        if self.measured is None:
            self.measured = new
            return
        spread = math.sqrt(self.measured.spread**2 + _WEAR_SPREAD**2 * used)
        self.measured = old = replace(self.measured, spread=spread, cycles_since=self.measured.cycles_since + used)
        if new is None:
            return
        capacity, spread = _at(old, self._chemistry, new.temperature_c)
        both = math.hypot(spread, new.spread)
        sags_v = new.sag_v, self.sag_v(new.temperature_c)
        sags_differ = sags_v[0] and sags_v[1] and abs(math.log(sags_v[0] / sags_v[1])) > math.log(_ANOTHER_PACK_SAG)
        seems_smaller = sags_differ and new.deepest > PROVING_DEPTH and new.capacity < capacity
        if seems_smaller or abs(new.capacity - capacity) > _ANOTHER_PACK_SPREADS * both:
            self.measured = new
        elif new.spread <= _VAGUE * spread:
            self.measured = replace(
                new,
                capacity=capacity + (new.capacity - capacity) * (spread / both) ** 2,
                spread=max(spread * new.spread / both, min(spread, _LEAST_SPREAD * new.spread)),
                deepest=max(old.deepest, new.deepest),
                flights=old.flights + 1,
            )
        elif new.deepest >= PROVING_DEPTH:
            self.measured = replace(old, cycles_since=0.0, flights=old.flights + 1)


def _at(measured: Measurement, chemistry: str, temperature_c: float | None) -> tuple[float, float]:
    """A measured capacity and its spread, at another temperature."""
    cold_share = CHEMISTRIES[chemistry].cold_share
    change = 1.0 if temperature_c is None else cold_share(temperature_c) / cold_share(measured.temperature_c)
    return measured.capacity * change, math.hypot(measured.spread * change, _COLD_SPREAD * (1 - change))


def _odds(is_known: bool, chemistry: str, measured: Measurement | None, temperature_c: float | None) -> Floats:
    warmth = CHEMISTRIES[chemistry].cold_share(temperature_c)
    honest = bell(_GRID, warmth, math.hypot(_HONEST_SPREAD, _COLD_SPREAD * (1 - warmth)))
    other = np.interp(_GRID / warmth, _OTHER_CAPACITIES, _OTHER_ODDS)
    honest_odds = _VOUCHED_ODDS if is_known else _HONEST_ODDS
    odds: Floats = honest_odds * honest + (1 - honest_odds) * other / other.sum()
    if measured is not None:
        odds *= bell(_GRID, *_at(measured, chemistry, temperature_c))
    return odds / float(odds.sum())


@lru_cache(maxsize=8)
def _when_warm(chemistry: str, measured: Measurement) -> float:
    return mean_and_spread(_GRID, _odds(False, chemistry, measured, _ROOM_C))[0]


@lru_cache(maxsize=8)
def _rating(
    is_known: bool, unmeasured: float, chemistry: str, measured: Measurement | None, temperature_c: float | None
) -> float:
    rating = unmeasured * CHEMISTRIES[chemistry].cold_share(temperature_c)
    if measured is not None:
        odds = _odds(is_known, chemistry, measured, temperature_c)
        cautious = -math.log(odds @ np.exp(-_CAUTION * _GRID)) / _CAUTION
        # A short flight says little either way, unless it shows that the pack is likely smaller.
        if measured.deepest >= PROVING_DEPTH or mean_and_spread(_GRID, odds)[0] < _AS_LABELLED * rating:
            rating = cautious
            if not is_known and _at(measured, chemistry, temperature_c)[0] < 1:
                rating = min(rating, IN_DOUBT)
    rating = 1.0 if rating > _AS_LABELLED else rating
    if measured is not None and measured.is_rescaled:
        return min(rating, _at(measured, chemistry, temperature_c)[0])
    return rating
