"""The pack through one time armed: the count says what is left, unless the voltage shows that it is less."""

import math
from typing import NamedTuple

from padhop.companion.known.capacity import Capacity
from padhop.companion.known.circuit import WHOLE_SAG, Lags, mean_and_spread
from padhop.companion.known.discharge_filter import CHANGING, STEADY, DischargeFilter, Start
from padhop.companion.known.monitors import PackReading
from padhop.companion.known.voltage_curves import curves_of
from padhop.state.memory import Measurement
from planner.model.chemistry import CHEMISTRIES
from planner.model.vehicle import Vehicle

# The count is overruled once the pack is short by one of these shares of the battery with that probability. It is then
# put so many standard deviations below the mean of the smaller packs.
_SHORT_BY, _SHORT_ODDS = (0.05, 0.2), (0.55, 0.2)
_SHORT_CAUTION = 0.3
# The worst of the dip after lift-off is over once this share of the battery has been drawn. After the second, the sag
# is the pack's own.
_SETTLED, _WARMED = 0.15, 0.23
# A failing cell takes the voltage, averaged over this long, below all that this multiple of the sag explains.
_FAILING_S, _FAILING_SAG = 8.0, 1.3
# Until the pack has settled, a dip may be this deep.
_DEEPEST_DIP_V = 0.5
# Every real cell sags by more than this under load. A reading that has not, when so much is drawn, is stuck.
_STUCK_V, _STUCK_AFTER = 0.01, 0.02
# The capacity shows only from a start that the voltage pins down: above this share, with at most this load going in.
_NEAR_THE_TOP, _TRICKLE = 0.8, 0.25
# A smart battery's own percentage is believed against the count where it is lower by more than this.
_GAUGE_SLACK = 0.02


class Takeoff(NamedTuple):
    """`sure` and `likely` are shares of the profile's battery."""

    sure: float
    likely: float
    start: Start
    temperature_c: float | None


class Discharge:
    """Energies are shares of the profile's battery, and voltages a cell's."""

    def __init__(self, vehicle: Vehicle, capacity: Capacity, takeoff: Takeoff) -> None:
        self.used = 0.0
        self.lowest_v = self._highest_v = takeoff.start.voltage_v
        self._vehicle, self._capacity, self._takeoff = vehicle, capacity, takeoff
        self._chemistry, self._curves = CHEMISTRIES[vehicle.chemistry], curves_of(vehicle.chemistry)
        self._expected_sag_v = capacity.sag_v(takeoff.temperature_c) or self._chemistry.usual_sag_v / WHOLE_SAG
        self._filters = [
            DischargeFilter(self._curves, takeoff.start, self._expected_sag_v, f) for f in (STEADY, CHANGING)
        ]
        self._filter = self._filters[0]
        self._density = capacity.density(takeoff.temperature_c)
        self._from_takeoff = self._if_colder = takeoff.sure
        """What the pack is sure to give in all."""
        start = takeoff.start
        self._is_anchored = start.voltage_v is not None and start.share >= _NEAR_THE_TOP and -start.load < _TRICKLE
        self._most_left = math.inf
        self._settled_sag_v: float | None = None
        self._unloaded_v: float | None = None
        self._flying: tuple[float, float] | None = None
        """The last voltage and load in the air."""

    @property
    def sure(self) -> float:
        return max(0.0, min(self._from_takeoff - self.used, self._most_left))

    @property
    def likely(self) -> float:
        return self.sure if self.is_overruled else max(0.0, self._takeoff.likely - self.used)

    @property
    def lags(self) -> Lags:
        return self._filter.lags

    @property
    def is_overruled(self) -> bool:
        return self.sure < self._takeoff.sure - self.used

    @property
    def voltage_is_stuck(self) -> bool | None:
        """None while it is too early to say."""
        if self.used <= _STUCK_AFTER or self.lowest_v is None or self._highest_v is None:
            return None
        return self._highest_v - self.lowest_v < _STUCK_V

    def observe(
        self, used: float, reading: PackReading, cell_v: float | None, step_s: float, airborne: bool, metered: bool
    ) -> None:
        """Unless it is `metered` by a current sensor, the count comes from the voltage, which then cannot test it."""
        self._most_left = math.inf if airborne else self._most_left
        self.used = used
        if cell_v is not None:
            self.lowest_v, self._highest_v = min(self.lowest_v or cell_v, cell_v), max(self._highest_v or 0, cell_v)
        if cell_v is not None and reading.power_w is not None and metered and not self.voltage_is_stuck:
            load = max(0.0, reading.power_w) / self._vehicle.power.hover_w * self._chemistry.nominal_v / cell_v
            self._test_the_count(cell_v, load, step_s, airborne)
        if reading.cells is not None and reading.share is not None and airborne:
            self._heed_the_gauge(reading.share)

    def measurement(self) -> Measurement | None:
        """What the flight has shown, once it has landed: the smaller capacity of the two that the filters find."""
        for each in self._filters:
            each.close_the_block()
        if self._filter.first_sag_v is None or self.voltage_is_stuck is not False or not self._is_anchored:
            return None
        capacity, spread = min(each.capacity() for each in self._filters)
        sag_v = self._settled_sag_v or self._filter.sag_v
        return Measurement(capacity, spread, self.used, sag_v, self._takeoff.temperature_c)

    def left_after_landing(self, rerated: float) -> float:
        """What it is sure to hold, now that the flight has changed its rating by this factor."""
        counted = self._takeoff.sure * rerated - self.used
        return max(0.0, min(counted, self.sure) if self.is_overruled else counted)

    def likely_share(self) -> float | None:
        """The state of charge, if the voltage has been followed."""
        if self._filter.first_sag_v is None:
            return None
        return mean_and_spread(self._filter.shares(self.used), self._filter.odds(self._density))[0]

    def _test_the_count(self, cell_v: float, load: float, step_s: float, airborne: bool) -> None:
        bank, blocks, span = self._filter, self._filter.blocks, step_s / self._vehicle.endurance_s
        if airborne:
            self._flying = cell_v, load
            self._watch_for_a_failing_cell(cell_v, load, step_s)
        elif self._flying is not None:
            # The step at touchdown shows the sag of the warm pack. A PAD may already be adding to it.
            flying_v, flying_load = self._flying
            cell_v = min(cell_v, flying_v + (bank.first_sag_v or 0.0) * (flying_load - load))
        for each in self._filters:
            each.observe(self.used, cell_v, load, span)
        # From a start that is certain, an early fall in the voltage is more likely a dip than a small pack.
        if bank.blocks == blocks or (self._is_anchored and self.used < _SETTLED):
            return
        if self._settled_sag_v is None and self.used >= _WARMED:
            self._settled_sag_v = min(each.sag_v for each in self._filters)
            self._allow_for_the_cold(self._settled_sag_v)
        odds = bank.odds(self._density)
        shorts = [odds * (bank.energies < self._if_colder - by) for by in _SHORT_BY]
        self._from_takeoff = self._if_colder
        if any(short.sum() > least for short, least in zip(shorts, _SHORT_ODDS, strict=True)):
            mean, spread = mean_and_spread(bank.energies, shorts[0])
            self._from_takeoff = mean - _SHORT_CAUTION * spread

    def _allow_for_the_cold(self, sag_v: float) -> None:
        """A pack that sags far more than it did is colder than anything has said, or is another one."""
        capacity, thought_c = self._capacity, self._takeoff.temperature_c
        if (colder_c := capacity.colder_by_its_sag_c(sag_v, thought_c)) is not None:
            self._if_colder -= max(0.0, capacity.rating(thought_c) - capacity.rating(colder_c))
            self._density = capacity.density(colder_c)

    def _watch_for_a_failing_cell(self, cell_v: float, load: float, step_s: float) -> None:
        sag_v = self._settled_sag_v or self._filter.first_sag_v or self._expected_sag_v
        unloaded_v = cell_v + _FAILING_SAG * WHOLE_SAG * sag_v * max(1.0, load)
        unloaded_v += _DEEPEST_DIP_V * max(0.0, 1 - self.used / _SETTLED)
        before_v = self._unloaded_v or unloaded_v
        self._unloaded_v = unloaded_v + (before_v - unloaded_v) * math.exp(-step_s / _FAILING_S)
        self._most_left = self._curves.most_share(self._unloaded_v) * self._capacity.rating(self._takeoff.temperature_c)

    def _heed_the_gauge(self, share: float) -> None:
        """Its fall shows the capacity, as the voltage's does. Its level alone may only be set up wrongly."""
        fallen = self._takeoff.start.share - share - _GAUGE_SLACK
        if self.used >= _SETTLED and fallen > 0:
            self._most_left = min(self._most_left, (share + _GAUGE_SLACK) * self.used / fallen)
