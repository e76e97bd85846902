"""Waiting on a station until the pack is full, or sure to hold enough, and then correcting the autopilot's count."""

import math

from mavlink_export.codec import mav
from mavlink_export.errors import RefusedError
from mavlink_export.protocol.peer import Exchange
from padhop.companion.craft import Craft
from padhop.companion.decisions.conditions import LOWEST_TOP, NEARLY_FULL, count_is_stale
from padhop.companion.decisions.phases import Outcome
from padhop.companion.decisions.recharge import (
    LEAST_PATIENCE_S,
    Charge,
    Filling,
    charge_state,
    part_charge_j,
    topping_up_s,
)
from padhop.companion.dock import Dock
from padhop.companion.errors import HaltError
from padhop.companion.known.refill import Refill
from padhop.companion.logbook import Logbook
from padhop.companion.navigator import Navigator
from padhop.companion.stay import Stay
from padhop.state import events
from padhop.state.memory import PadRecord
from planner.model.chemistry import FULL

_LATCHED = (mav.MAV_BATTERY_CHARGE_STATE_LOW, mav.MAV_BATTERY_CHARGE_STATE_CRITICAL)
# A smaller charge says too little of a PAD's speed.
_TIMED_SHARE = 0.2


class Recharger:
    def __init__(self, craft: Craft, log: Logbook, navigator: Navigator, stay: Stay, dock: Dock) -> None:
        self._craft, self._log, self._navigator, self._stay, self._dock = craft, log, navigator, stay, dock
        self._pack, self._vehicle = craft.pack, craft.vehicle
        self._count_can_be_reset = False
        """Whether the autopilot took our last correction of its own count of the charge."""

    def recharge(self) -> Exchange[Outcome]:
        navigator, pack, stay = self._navigator, self._pack, self._stay
        stay.note_the_recharge(ended_early=False)
        self._dock.cancel_takeoff()
        if stay.is_closed:
            return Outcome.PASSED
        index = stay.next_index(stay.expected_j) if stay.can_plan() else None
        needed_j = pack.full_j if index is None else navigator.needed_j(index)
        navigator.improve(stay.station.id)
        enough_j = math.inf if index is None else self._part_charge_j(index)
        self._announce()
        state = yield from self._wait(needed_j, enough_j)
        if state is Charge.NONE:
            return (yield from self.stop_waiting())
        stay.note_the_recharge(ended_early=state is Charge.ENOUGH)
        if (refill := pack.refill) is not None and state is not None:
            stay.note_charged_to(max(LOWEST_TOP, refill.share + refill.fallen) if state is Charge.STOPPED else 1.0)
            self._record_the_speed(refill, state)
        while navigator.searching:
            yield
        return Outcome.PASSED

    def longest_s(self) -> float:
        """A PAD that is slower than this is as good as dead."""
        return 10 * self._vehicle.recharge_s(self._vehicle.battery_j) + 3_600 + self._vehicle.cooling_s

    def stop_waiting(self) -> Exchange[Outcome]:
        """Close the station, unless it has charged the pack, however slowly."""
        log, pack, station = self._log, self._pack, self._stay.station.id
        yield
        self._stay.note_the_recharge(ended_early=False)
        share = pack.sure_j / pack.full_j
        if share >= NEARLY_FULL or (pack.refill is not None and pack.refill.has_charged):
            return Outcome.PASSED
        if pack.voltage_stuck:
            log.record(
                events.Alert("the pack's voltage does not follow its charge, so only the percentage could show one")
            )
        voltage = f" at {pack.voltage_v:.1f} V for {pack.cells} cells" if pack.voltage_v else ""
        stuck = f"charge: the battery has stayed{voltage} on {station}, and is sure to hold only {share:.0%}"
        if not log.progress.ever_flown:
            raise RefusedError(f"{stuck}; charge it before the first take-off")
        log.record(events.Closed(station, pack.memory()))
        if not self._stay.policy.replanning:
            raise HaltError(stuck)
        return Outcome.PASSED

    def _wait(self, needed_j: float, enough_j: float) -> Exchange[Charge | None]:
        """None if the station is closed meanwhile, or the pack falls silent, which is for the gate to refuse."""
        pack, now, log, station = self._pack, self._craft.now, self._log, self._stay.station.id
        may_ask = self._stay.outside.hook is not None
        while (refill := pack.refill) is not None and now.pack_age_s < LEAST_PATIENCE_S and not self._stay.is_closed:
            state = charge_state(self._filling(refill, needed_j, enough_j), self._vehicle)
            stopped_short = state is Charge.STOPPED and (refill.fallen > 1 - FULL or refill.share < LOWEST_TOP)
            if may_ask and (stopped_short or state in (Charge.LATE, Charge.NONE)):
                may_ask = False
                yield from self._dock.ask_for_a_charge(station)
                pack.expect_a_charge()
            elif state is Charge.LATE and log.first_time("late charge"):
                log.record(
                    events.Waiting(f"{station} has not begun to charge, and may be waiting for the pack to cool")
                )
            elif state not in (Charge.GOING_ON, Charge.LATE):
                return state
            log.show_waiting("the pack to charge", 60 * math.ceil(self._ready_s(refill, needed_j, enough_j) / 60))
            yield from self._craft.pause(1.0)
        return None

    def _ready_s(self, refill: Refill, needed_j: float, enough_j: float) -> float:
        """When the recharge should end, at the speed that this PAD has shown before."""
        pack, vehicle, speed = self._pack, self._vehicle, self._record.speed
        until_share = min(FULL, refill.share + (enough_j - pack.sure_j) / pack.full_j)
        left_s = self._planned_s(refill.share, until_share) + topping_up_s(needed_j / pack.full_j, vehicle)
        # Without a curve the taper is one sum, which `left_s` has whole even when most of it is over.
        by_the_clock_s = self._planned_s(refill.first_share, FULL) - self._charging_s(refill) * speed
        if vehicle.charge_curve is None and by_the_clock_s > 0:
            left_s = min(left_s, by_the_clock_s)
        waits_s = max(0.0, vehicle.pad_overhead_s - refill.watched_s) if refill.is_since_the_landing else 0.0
        return self._log.clock.now_s + waits_s + left_s / speed

    def _planned_s(self, from_share: float, to_share: float) -> float:
        vehicle = self._vehicle
        charging_s = vehicle.charging_s(from_share * vehicle.battery_j, to_share * vehicle.battery_j)
        return charging_s + vehicle.taper_s if charging_s else 0.0

    def _charging_s(self, refill: Refill) -> float:
        return max(0.0, refill.watched_s - self._vehicle.pad_overhead_s)

    @property
    def _record(self) -> PadRecord:
        return self._log.progress.pads.get(self._stay.station.id, PadRecord())

    def _record_the_speed(self, refill: Refill, state: Charge) -> None:
        if not (refill.is_since_the_landing and self._log.first_time("speed of the PAD")):
            return
        if refill.share - refill.first_share >= _TIMED_SHARE and (took_s := self._charging_s(refill)):
            planned_s = self._planned_s(refill.first_share, FULL if state is Charge.STOPPED else refill.share)
            self._log.record(events.Recharged(self._stay.station.id, took_s, planned_s, refill.learned_power_w))

    def align_the_count(self) -> Exchange[None]:
        """The autopilot's failsafe latches, and goes by a count that a charge or a reboot leaves wrong."""
        craft, pack, reading = self._craft, self._pack, self._pack.reading
        if reading is None or reading.share is None:
            return
        percent = math.floor(100 * pack.sure_j / self._vehicle.battery_j + 1e-6)
        # It is reset even where the percentage looks right, because a count that has gone below zero hides behind 100%.
        mask = sum(1 << number for number in reading.ids if number < 16)
        self._count_can_be_reset = bool(mask) and (yield from craft.command(mav.MAV_CMD_BATTERY_RESET, mask, percent))
        if self._count_can_be_reset or craft.snapshot().health.safety_is_on:
            return
        # Smart batteries refuse a reset, and PX4 has none. A reboot clears the latch of one, the count of the other.
        latched = reading.alarm in _LATCHED and (pack.charge_j or 0.0) >= NEARLY_FULL * pack.full_j
        if (latched or count_is_stale(craft.now.pack_state())) and self._log.first_time("reboot for the count"):
            reason = f"the autopilot puts a charged pack at {reading.share:.0%}, and is being rebooted"
            self._log.record(events.Waiting(reason))
            yield from craft.reboot()

    def _announce(self) -> None:
        pack = self._pack
        if pack.sure_j < FULL * pack.full_j and self._log.first_time("wait for the charge"):
            share = (pack.charge_j or 0.0) / pack.full_j
            looks_full = "the pack has a full voltage, but that may be a charger's, with the charge still tapering"
            reason = looks_full if share >= FULL else f"the pack holds about {share:.0%}, and must charge"
            self._log.record(events.Waiting(reason))

    def _part_charge_j(self, index: int) -> float:
        pack, plan = self._pack, self._navigator.plan
        # A replan's own take-off charges count on the full pack that it was offered, which it may not need.
        planned_j = max(self._navigator.needed_j(index), 0.0 if plan.situation else plan.takeoff_energy_j(index))
        is_followed = pack.was_metered and pack.refill is not None and pack.refill.is_since_the_landing
        is_trusted = is_followed and not (pack.capacity.is_due_to_be_measured or pack.voltage_stuck)
        return part_charge_j(planned_j, pack.full_j, is_trusted, self._vehicle)

    def _filling(self, refill: Refill, needed_j: float, enough_j: float) -> Filling:
        return Filling(
            pack=self._craft.now.pack_state(),
            share=refill.share,
            doubt=refill.doubt,
            ceiling=refill.ceiling,
            flat_s=refill.flat_s,
            still_s=refill.still_s,
            has_charged=refill.has_charged,
            pad_power_w=refill.pad_power_w,
            full_s=refill.full_s,
            is_overdue=refill.is_since_the_landing
            and self._charging_s(refill) >= self._planned_s(refill.first_share, FULL),
            landed_s=self._log.clock.now_s - self._log.progress.landed_s,
            needed_j=needed_j,
            enough_j=enough_j,
            count_can_be_reset=self._count_can_be_reset,
        )
