"""One estimate of what the flight pack holds, with its uncertainty.

In the air the charge falls by the count (`count.py`), which the voltage keeps testing (`discharge.py`). Each flight
adds to the record of the pack's capacity (`capacity.py`). On the ground the charge follows the voltage (`refill.py`).
The autopilot's percentage is one more witness, and is never believed against those.
"""

import math
import statistics
from collections import deque
from dataclasses import replace

from mavlink_export.codec import Message
from padhop.companion.known.capacity import Capacity
from padhop.companion.known.count import LONGEST_GAP_S, Count, counted_between_j
from padhop.companion.known.discharge import Discharge, Takeoff
from padhop.companion.known.discharge_filter import Start
from padhop.companion.known.monitors import Monitors, PackReading, reading_of
from padhop.companion.known.refill import Arrival, Refill
from padhop.state.memory import PackMemory
from planner.model.chemistry import CHEMISTRIES, FULL
from planner.model.vehicle import Vehicle

_SMOOTHING_S = 3.0
# A charger holds a cell within this of its full voltage.
_ON_A_CHARGER_V = 0.025
# The count of a flight is relied on if a current sensor gave this share of it.
_METERED = 0.9
# The temperature to plan for moves in steps of this many degrees, so that a wavering one changes no plan.
_TEMPERATURE_STEP_K = 2
# After a landing the count is off by about this share, and the spread of a start that was not seen is the second.
_COUNT_DOUBT, _UNSEEN_START_SPREAD = 0.01, 0.05


class Pack:
    """`charge_j` is the best estimate, and None until the pack has been heard. Decisions rest on `sure_j`."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.charge_j: float | None = None
        self.sure_j = 0.0
        self.capacity = Capacity(vehicle)
        self.reading: PackReading | None = None
        self.count = Count(vehicle)
        self.refill: Refill | None = None
        self.voltage_v: float | None = None
        """Smoothed, so that one false reading decides nothing."""
        self.voltage_stuck = False
        self.excused_j = 0.0
        """What it lacked at the last take-off, although it counted as full."""
        self.was_metered = False
        """Whether a current sensor followed the last flight to its end."""
        self._vehicle, self._chemistry = vehicle, CHEMISTRIES[vehicle.chemistry]
        self._monitors = Monitors(self._explains)
        self._guessed_cells: int | None = None
        self._recent_v: deque[float] = deque(maxlen=3)
        self._discharge: Discharge | None = None
        self._drawn_before_j = self._heard_s = 0.0
        self._memory: PackMemory | None = None
        self._in_flight_since: PackMemory | None = None
        self._air_c: float | None = None
        self._temperature_c: float | None = None
        self._keeps_its_pack = False

    @property
    def full_j(self) -> float:
        """What it is sure to hold when full."""
        return self.capacity.rating(self._temperature_c) * self._vehicle.battery_j

    @property
    def takeoff_j(self) -> float:
        """What a sortie may count on. The reserve takes the little that a pack which counts as full may lack."""
        return self.full_j if self.sure_j >= FULL * self.full_j else self.sure_j

    def note_the_air(self, temperature_c: float) -> None:
        """A pack that does not report its temperature is taken to be as cold as the air."""
        self._air_c = temperature_c
        if self.refill is not None:
            self._follow_the_refill(self.refill)

    def take_at_its_label(self) -> None:
        """As if the profile said that its capacity is known."""
        self._vehicle = replace(self._vehicle, capacity_known=True)
        self.start_a_new_record()

    def start_a_new_record(self) -> None:
        """Someone has put in another pack."""
        self.capacity = Capacity(self._vehicle)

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
            capacity=self.full_j / self._vehicle.battery_j,
            cells=self.cells,
            voltage_stuck=self.voltage_stuck,
            measured=self.capacity.measured,
            health=self.capacity.when_warm(),
            cycles=self.capacity.cycles,
            doubted=self.capacity.is_doubted,
        )

    def recall(self, memory: PackMemory, launched: bool) -> None:
        """Start from the journal. If it was `launched` since, the charge is what it took off with."""
        self.capacity = Capacity(self._vehicle, memory.measurement, memory.cycles, memory.doubted)
        self._guessed_cells, self.voltage_stuck = memory.cells, memory.voltage_stuck
        self._memory, self._in_flight_since = (None, memory) if launched else (memory, None)

    def expect_a_charge(self) -> None:
        """The PAD has been mended or asked again, so the time that it has shown no charge starts over."""
        if self.refill is not None:
            self.refill.expect_a_charge()

    def expect_a_reboot(self) -> None:
        """We are about to reboot the autopilot ourselves, so the pack will still be the same one."""
        self._keeps_its_pack = True

    def rebooted(self) -> None:
        """The counters start again, and the pack may be another one."""
        if self._discharge is not None:
            self._land(self._discharge, known=False)
            self._memory, self.refill = self.memory(), None
        elif self.refill is not None:
            self._memory = self.memory()
            # A charger lifts an emptier pack to the same full voltage, so that would not show a change of pack.
            on_a_charger = (self._per_cell(self.voltage_v) or 0) > self._chemistry.full_v - _ON_A_CHARGER_V
            if on_a_charger and not self._keeps_its_pack:
                self._memory = None
        self._keeps_its_pack = False
        self._monitors = Monitors(self._explains)
        self.reading = self.refill = self._in_flight_since = self.charge_j = None
        self.sure_j = 0.0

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
            self._fly(
                discharge, reading, 0.0 if unwatched else step_s, armed and airborne, is_heard=armed or not unwatched
            )
            if armed:
                return
            # Across a silence, only a counter that went on rising knows what the rest of the flight took.
            counted = before is not None and (counted_between_j(before, reading) or 0) > 0
            self._land(discharge, known=not unwatched or (counted and self.count.drawn_j > drawn_j))
            if unwatched:
                self._memory, self.refill = replace(self.memory(), voltage_v=self._lowest_v(discharge)), None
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

    def _lowest_v(self, discharge: Discharge) -> float | None:
        return discharge.lowest_v * self.cells if discharge.lowest_v and self.cells else None

    def _take_off(self, reading: PackReading) -> None:
        self.count.restart()
        self._drawn_before_j, battery_j = self.count.drawn_j, self._vehicle.battery_j
        if self.refill is not None:
            self.excused_j = self.takeoff_j - self.sure_j
            sure_j, likely_j, start = self.sure_j, self.charge_j or 0.0, self.refill.start
        else:
            self._take_the_temperature(reading)
            if (since := self._in_flight_since or self._memory) is not None:
                sure_j = min(self.full_j, since.charge_j)
                self._drawn_before_j -= self._drawn_since_j(since, reading)
            else:
                # A log that begins in the air.
                sure_j = self.full_j * (1.0 if reading.share is None else reading.share)
            likely_j, start = sure_j, Start(self._share_of(sure_j), _UNSEEN_START_SPREAD, None)
        takeoff = Takeoff(sure_j / battery_j, likely_j / battery_j, start, self._temperature_c)
        self._discharge = Discharge(self._vehicle, self.capacity, takeoff)
        self.refill = self._memory = self._in_flight_since = None

    def _drawn_since_j(self, since: PackMemory, reading: PackReading) -> float:
        then = PackReading(0, reading.ids, since.voltage_v, None, since.counter_j, since.counter_mah)
        if (
            (counted_j := counted_between_j(then, reading)) is not None
            and counted_j > 0
            and reading.power_w is not None
        ):
            return counted_j
        if reading.share is None:
            return 0.0
        # Such a percentage is not ours: it began at 100% with a full pack, whatever that was rated at.
        return max(0.0, min(1.0, since.charge_j / self.full_j) - reading.share) * self._vehicle.battery_j

    def _fly(self, discharge: Discharge, reading: PackReading, step_s: float, airborne: bool, is_heard: bool) -> None:
        """After a landing that was not heard, the voltage may already be a charger's."""
        battery_j, cells = self._vehicle.battery_j, self.cells
        cell_v = reading.voltage_v / cells if reading.voltage_v and cells and is_heard else None
        used = (self.count.drawn_j - self._drawn_before_j) / battery_j
        discharge.observe(used, reading, cell_v, step_s, airborne, metered=self.count.source != "time")
        if discharge.voltage_is_stuck is not None:
            self.voltage_stuck = discharge.voltage_is_stuck
        self.sure_j, self.charge_j = discharge.sure * battery_j, discharge.likely * battery_j

    def _land(self, discharge: Discharge, known: bool) -> None:
        """`known` says that the whole flight was counted."""
        rated_j = self.full_j
        self.was_metered = known and self.count.metered_j >= _METERED * discharge.used * self._vehicle.battery_j
        self.capacity.note_a_flight(discharge.used, discharge.measurement() if known else None)
        self.capacity.is_doubted |= discharge.is_overruled
        left_j = discharge.left_after_landing(self.full_j / rated_j) * self._vehicle.battery_j if known else 0.0
        share = self._share_of(left_j)
        doubt = max(_COUNT_DOUBT, (discharge.likely_share() or 0.0) - share)
        self._discharge, self.sure_j = None, left_j
        self.refill = Refill(self._vehicle, self._arrival(share)._replace(doubt=doubt, lags=discharge.lags))

    def _arrival(self, share: float) -> Arrival:
        capacity = self.capacity.span(self._temperature_c) if self.capacity.is_proved else 1.0
        return Arrival(share=share, capacity=capacity, sag_v=self.capacity.sag_v(self._temperature_c))

    def _rest(self, reading: PackReading, step_s: float, unwatched: bool) -> None:
        cell_v = self._per_cell(self.voltage_v)
        if self.refill is None:
            self._take_the_temperature(reading)
            memory, self._memory, self._in_flight_since = self._memory or PackMemory(charge_j=0), None, None
            self.refill = Refill(self._vehicle, self._arrival(self._share_of(memory.charge_j)))
            if unwatched and cell_v is not None:
                self.refill.after_a_gap(cell_v, self._per_cell(memory.voltage_v))
        if cell_v is None:
            self.refill.by_percentage(reading, step_s)
        else:
            self.refill.by_voltage(cell_v, reading, step_s)
        self._follow_the_refill(self.refill)

    def _follow_the_refill(self, refill: Refill) -> None:
        self._take_the_temperature(self.reading)
        self.sure_j, self.charge_j = self._energy_j(refill.share), self._energy_j(refill.share + refill.doubt)

    def _take_the_temperature(self, reading: PackReading | None) -> None:
        found_c = min(reading.temperatures_c) if reading and reading.temperatures_c else self._air_c
        if found_c is None or self._temperature_c is None or abs(found_c - self._temperature_c) >= _TEMPERATURE_STEP_K:
            self._temperature_c = found_c

    @property
    def _span_j(self) -> float:
        return self.capacity.span(self._temperature_c) * self._vehicle.battery_j

    def _energy_j(self, share: float) -> float:
        return max(0.0, self.full_j - max(0.0, 1 - share) * self._span_j)

    def _share_of(self, charge_j: float) -> float:
        return 0.0 if charge_j <= 0 else min(1.0, 1 - (self.full_j - charge_j) / self._span_j)
