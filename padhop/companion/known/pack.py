"""One estimate of what the flight pack holds, with its uncertainty.

In the air the charge falls by the count (`count.py`), from a capacity that the voltage keeps testing (`capacity.py`).
On the ground it follows the voltage, no faster than a charger can fill a pack (`refill.py`). The autopilot's percentage
is one more witness, and is never believed against those two.
"""

import math
import statistics
from collections import deque
from dataclasses import dataclass

from mavlink_export.codec import Message
from padhop.companion.known.capacity import CapacityFit
from padhop.companion.known.count import LONGEST_GAP_S, Count, counted_between_j
from padhop.companion.known.monitors import Monitors, PackReading, reading_of
from padhop.companion.known.refill import Refill
from padhop.companion.known.voltage_curves import curves_of
from padhop.state.memory import PackMemory
from planner.model.chemistry import CHEMISTRIES
from planner.model.vehicle import Vehicle

FULL = 0.998
"""A charge approaches full without ever reaching it, so this share counts as all of it."""

# A cell's sag in a hover, until it has been measured.
_USUAL_SAG_V = 0.15
_SMOOTHING_S = 3.0
# A fitted capacity is taken this many standard deviations below its mean, which already errs low.
_CAUTION = 0.5
# Every real cell sags by more than this under load. A voltage reading that does not is stuck, and is ignored.
_STUCK_V = 0.01
# Voltage and current are not read at the same moment, least of all from two monitors. So they belong together only
# while the load changes by less than this share of a hover's.
_STEADY_LOAD = 0.05
# A flight tests the capacity if it begins with this share of the pack, and draws that share of the battery.
_TESTING_START, _TESTING_DRAW = 0.97, 0.45
# The count of a flight is relied on if a current sensor gave this share of it.
_METERED = 0.9


@dataclass
class _Discharge:
    """One time armed. `start_share` is of what the pack holds when full."""

    start_share: float
    doubt: float
    drawn_before_j: float
    fit: CapacityFit
    trusts_gauge: bool
    lowest_v: float = math.inf
    highest_v: float = 0.0
    last_v: float = 0.0
    part_charged: bool = False


class Pack:
    """`charge_j` is the best estimate, and None until the pack has been heard. Decisions rest on `sure_j`."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.charge_j: float | None = None
        self.doubt_j = 0.0
        self._capacity, self._spread = 1.0, 0.0
        self.reading: PackReading | None = None
        self.count = Count(vehicle)
        self.refill: Refill | None = None
        self.voltage_v: float | None = None
        """Smoothed, so that one false reading decides nothing."""
        self.voltage_stuck = False
        self._vehicle, self._curves = vehicle, curves_of(vehicle.chemistry)
        self._chemistry = CHEMISTRIES[vehicle.chemistry]
        self._monitors = Monitors(self._explains)
        self._guessed_cells: int | None = None
        self._sag_v: float | None = None
        self._recent_v: deque[float] = deque(maxlen=3)
        self._discharge: _Discharge | None = None
        self._memory: PackMemory | None = None
        self._in_flight_since: PackMemory | None = None
        self._heard_s = 0.0
        self._charged_to = 1.0
        self._keeps_its_pack = self._interrupts_a_charge = self._capacity_is_tested = False

    @property
    def sure_j(self) -> float:
        return max(0.0, (self.charge_j or 0.0) - self.doubt_j)

    @property
    def full_j(self) -> float:
        """What it is sure to hold when full."""
        return (self._capacity - _CAUTION * self._spread) * self._vehicle.battery_j

    @property
    def attainable_j(self) -> float:
        """What a PAD is expected to fill it to."""
        return self._charged_to * self.full_j

    def note_charged_to(self, share: float) -> None:
        """Some chargers stop short of full, to spare the pack."""
        self._charged_to = share

    @property
    def cells(self) -> int | None:
        """The profile's, or else the pack's own report, or else a guess from the highest voltage seen."""
        return self._vehicle.cells or (self.reading.cells if self.reading else None) or self._guessed_cells

    def memory(self) -> PackMemory:
        reading = self.reading or PackReading(0, ())
        return PackMemory(
            charge_j=self.sure_j,
            voltage_v=self.voltage_v,
            counter_j=reading.counter_j,
            counter_mah=reading.counter_mah,
            capacity=self._capacity,
            capacity_spread=self._spread,
            sag_v=self._sag_v,
            cells=self.cells,
            voltage_stuck=self.voltage_stuck,
        )

    def recall(self, memory: PackMemory, launched: bool) -> None:
        """Start from the journal. If it was `launched` since, the charge is what it took off with."""
        self._capacity, self._spread = memory.capacity, memory.capacity_spread
        self._sag_v, self._guessed_cells, self.voltage_stuck = memory.sag_v, memory.cells, memory.voltage_stuck
        self._memory, self._in_flight_since = (None, memory) if launched else (memory, None)

    def leave_part_charged(self) -> None:
        """The next flight begins with at least the estimate, by an unknown amount. So it cannot show the capacity."""
        self._interrupts_a_charge = True

    @property
    def has_proved_its_label(self) -> bool:
        """Whether a long flight from full has shown this very pack to hold its label, and all since was metered."""
        return self._capacity_is_tested and (self._capacity, self._spread) == (1, 0)

    def expect_a_charge(self) -> None:
        """The PAD has been mended or asked again, so the time that it has shown no charge starts over."""
        if self.refill is not None:
            self.refill.still_s = 0.0

    def expect_a_reboot(self) -> None:
        """We are about to reboot the autopilot ourselves, so the pack will still be the same one."""
        self._keeps_its_pack = True

    def rebooted(self) -> None:
        """The counters start again, and the pack may be another one."""
        if self._discharge is not None:
            self._land(self._discharge, known=False)
        elif self.refill is not None:
            self._memory = self.memory()
            # A charger lifts an emptier pack to the same full voltage, so that would not show a change of pack.
            on_a_charger = self._curves.sure_voltage_v(self._per_cell(self.voltage_v) or 0) == self._curves.full_v
            if on_a_charger and not self._keeps_its_pack:
                self._memory = None
        self._capacity_is_tested &= self._keeps_its_pack
        self._keeps_its_pack = False
        self._monitors = Monitors(self._explains)
        self.reading = self.refill = self._in_flight_since = self.charge_j = None

    def update(self, status: Message, time_s: float, armed: bool | None, airborne: bool) -> None:
        """Take a BATTERY_STATUS. While `armed` is not known, the voltage cannot be told from one under load."""
        reading = self._monitors.update(reading_of(status, time_s))
        if reading is None or armed is None:
            return
        before, step_s = self.reading, time_s - self._heard_s
        unwatched = before is None or step_s > LONGEST_GAP_S or before.ids != reading.ids
        if self.refill is not None and unwatched:
            self._memory, self.refill = self.memory(), None
        if armed and self._discharge is None:
            self._take_off(reading)
        self.reading, self._heard_s = reading, time_s
        self._smooth(reading.voltage_v, math.inf if unwatched else step_s)
        if (discharge := self._discharge) is not None:
            if time_s - reading.time_s > LONGEST_GAP_S:
                # One of several packs has fallen silent, so the sums are wrong.
                reading = PackReading(reading.time_s, reading.ids)
            drawn_j = self.count.drawn_j
            if before is not None:
                self.count.add(before, reading, step_s, armed and airborne)
            if armed:
                self._fly(discharge, before or reading, reading, step_s if airborne and before else 0.0)
                return
            # Across a silence, only a counter that went on rising knows what the rest of the flight took.
            counted = before is not None and (counted_between_j(before, reading) or 0) > 0
            self._land(discharge, known=not unwatched or (counted and self.count.drawn_j > drawn_j))
        self._rest(reading, 0.0 if unwatched else step_s, unwatched)

    def _explains(self, voltage_v: float) -> bool:
        return self._vehicle.cells is None or self._chemistry.explains(voltage_v, self._vehicle.cells)

    def _smooth(self, voltage_v: float | None, step_s: float) -> None:
        if voltage_v is None or math.isinf(step_s):
            self._recent_v.clear()
            self.voltage_v = None
        if voltage_v is not None:
            self._recent_v.append(voltage_v)
            median_v = statistics.median_low(self._recent_v)
            self.voltage_v = median_v + ((self.voltage_v or median_v) - median_v) * math.exp(-step_s / _SMOOTHING_S)
            self._guessed_cells = max(self._guessed_cells or 0, self._chemistry.guess_cells(self.voltage_v))

    def _per_cell(self, voltage_v: float | None) -> float | None:
        """The voltage of one cell, or None if the reading cannot be trusted."""
        return None if voltage_v is None or self.cells is None or self.voltage_stuck else voltage_v / self.cells

    def _take_off(self, reading: PackReading) -> None:
        self.count.restart()
        drawn_j, doubt, rest_v = self.count.drawn_j, 0.0, self.voltage_v
        if self.refill is not None:
            share, doubt = (self.charge_j or 0.0) / self.full_j, self.doubt_j / self.full_j
        elif (since := self._in_flight_since or self._memory) is not None:
            share, rest_v = min(1.0, since.charge_j / self.full_j), since.voltage_v
            then = PackReading(0, reading.ids, rest_v, None, since.counter_j, since.counter_mah)
            if (counted_j := counted_between_j(then, reading)) is None or counted_j <= 0 or reading.power_w is None:
                counted_j = 0.0 if reading.share is None else max(0.0, since.charge_j - reading.share * self.full_j)
            drawn_j -= counted_j
        else:
            # A log that begins in the air.
            share, rest_v = 1.0 if reading.share is None else reading.share, None
        left = share - (self.count.drawn_j - drawn_j) / self.full_j
        trusted = reading.gauged and reading.share is not None and abs(reading.share - left) < 0.04
        cell_v = rest_v / self.cells if rest_v and self.cells else None
        fit = CapacityFit(self._curves, self._capacity, self._spread, share, cell_v)
        self._discharge = _Discharge(share, doubt, drawn_j, fit, trusted, rest_v or math.inf, rest_v or 0.0)
        if self._interrupts_a_charge:
            self._discharge.part_charged, fit.sag_v, self._interrupts_a_charge = True, self._sag_v, False
        self.refill = self._memory = self._in_flight_since = None

    def _fly(self, discharge: _Discharge, before: PackReading, reading: PackReading, step_s: float) -> None:
        vehicle, fit, cells = self._vehicle, discharge.fit, self.cells
        used_j, power_w = self.count.drawn_j - discharge.drawn_before_j, reading.power_w
        if reading.voltage_v is not None and cells is not None:
            discharge.last_v, discharge.lowest_v = reading.voltage_v, min(discharge.lowest_v, reading.voltage_v)
            discharge.highest_v = max(discharge.highest_v, reading.voltage_v)
            if used_j > 0.02 * vehicle.battery_j:
                self.voltage_stuck = discharge.highest_v - discharge.lowest_v < _STUCK_V * cells
            # Without a current sensor the count comes from the voltage, which then cannot test it.
            if step_s and power_w is not None and self.count.source != "time" and not discharge.part_charged:
                cell_v, gauge = reading.voltage_v / cells, reading.share if discharge.trusts_gauge else None
                load = power_w / vehicle.power.hover_w * self._chemistry.nominal_v / cell_v
                steady = abs(power_w - (before.power_w or 0.0)) < _STEADY_LOAD * vehicle.power.hover_w
                fit.observe(used_j / vehicle.battery_j, cell_v if steady else None, load, step_s, gauge)
        self.charge_j, self.doubt_j = self._counted(discharge)
        if (smooth_v := self._per_cell(self.voltage_v)) is not None and fit.sag_v is not None and power_w is not None:
            # A cell that fails takes the voltage below all that any capacity explains.
            sag_v = 1.3 * fit.sag_v * max(1.0, power_w / vehicle.power.hover_w) * self._chemistry.nominal_v / smooth_v
            self.charge_j = min(self.charge_j, self._curves.most_share(smooth_v + sag_v) * self.full_j)

    def _counted(self, discharge: _Discharge) -> tuple[float, float]:
        """The charge and its doubt. A pack that seems larger than it was is believed only after the flight."""
        battery_j, (capacity, spread) = self._vehicle.battery_j, self._smaller_capacity(discharge.fit)
        charge_j = discharge.start_share * capacity * battery_j - (self.count.drawn_j - discharge.drawn_before_j)
        return max(0.0, charge_j), (discharge.doubt * capacity + discharge.start_share * _CAUTION * spread) * battery_j

    def _smaller_capacity(self, fit: CapacityFit) -> tuple[float, float]:
        """The capacity and spread from this flight or from before it, whichever is sure of less."""
        return min((fit.capacity, fit.spread), (self._capacity, self._spread), key=lambda c: c[0] - _CAUTION * c[1])

    def _land(self, discharge: _Discharge, known: bool) -> None:
        # The last of the flight may have passed unseen, so count again.
        fit, (charge_j, doubt_j) = discharge.fit, self._counted(discharge)
        left_j = max(0.0, min(charge_j - doubt_j, self.sure_j)) if known else 0.0
        # A stuck voltage never falls, and an unknown part of a charge comes on top. Both look like a larger pack.
        shows_capacity = not (self.voltage_stuck or discharge.part_charged)
        self._capacity, self._spread = (fit.capacity, fit.spread) if shows_capacity else self._smaller_capacity(fit)
        if known and shows_capacity and (at_least := self._capacity_at_rest(discharge)) > fit.capacity:
            self._capacity = min(1.0, at_least)
            self._spread *= self._capacity < 1
        used_j = self.count.drawn_j - discharge.drawn_before_j
        is_a_test = used_j >= _TESTING_DRAW * self._vehicle.battery_j and discharge.start_share >= _TESTING_START
        is_metered = known and self.count.metered_j >= _METERED * used_j
        self._capacity_is_tested = is_metered and ((is_a_test and shows_capacity) or self._capacity_is_tested)
        self._sag_v = self._sag_v if fit.sag_v is None else fit.sag_v
        self._discharge, self._memory = None, PackMemory(charge_j=left_j, voltage_v=discharge.lowest_v)

    def _capacity_at_rest(self, discharge: _Discharge) -> float:
        """The least capacity that the resting voltage after touchdown allows. It corrects a fit that a false reading
        spoilt.
        """
        rest_v, cells = self.reading.voltage_v if self.reading else None, self.cells
        if rest_v is None or cells is None:
            return 0.0
        # A PAD may have begun to lift the voltage already.
        cell_v = min(rest_v / cells, discharge.last_v / cells + max(discharge.fit.sag_v or 0.0, _USUAL_SAG_V))
        fallen = discharge.start_share - self._curves.least_share(self._curves.sure_voltage_v(cell_v))
        return (self.count.drawn_j - discharge.drawn_before_j) / self._vehicle.battery_j / max(fallen, 0.05)

    def _rest(self, reading: PackReading, step_s: float, unwatched: bool) -> None:
        vehicle, cell_v = self._vehicle, self._per_cell(self.voltage_v)
        if self.refill is None:
            memory, self._memory, self._in_flight_since = self._memory or PackMemory(charge_j=0), None, None
            ohmic_v_per_w = (_USUAL_SAG_V if self._sag_v is None else 1.2 * self._sag_v) / vehicle.power.hover_w
            share = min(1.0, memory.charge_j / self.full_j)
            # A worn pack holds less but takes just as long to charge, so the charging rate is based on the profile's
            # battery.
            self.refill = Refill(self._curves, vehicle.battery_j, vehicle.peak_pad_power_w, ohmic_v_per_w, share)
            if unwatched and cell_v is not None:
                self.refill.after_a_gap(cell_v, self._per_cell(memory.voltage_v))
        refill = self.refill
        if cell_v is None:
            refill.by_percentage(reading, step_s)
        else:
            refill.by_voltage(cell_v, reading, step_s)
        if refill.share >= FULL:
            self.charge_j, self.doubt_j = self.full_j, 0.0
        else:
            self.charge_j, self.doubt_j = (refill.share + refill.doubt) * self.full_j, refill.doubt * self.full_j
