"""Waiting on a station until the pack is full, or sure to hold enough, and then correcting the autopilot's count."""

import math

from mavlink_export.codec import mav
from mavlink_export.errors import RefusedError
from mavlink_export.protocol.peer import Exchange
from padhop.companion.craft import Craft
from padhop.companion.decisions.conditions import NEARLY_FULL, count_is_stale
from padhop.companion.decisions.phases import Outcome
from padhop.companion.decisions.recharge import LEAST_PATIENCE_S, Charge, Filling, charge_state, part_charge_j
from padhop.companion.dock import Dock
from padhop.companion.errors import HaltError
from padhop.companion.known.pack import FULL
from padhop.companion.known.refill import Refill
from padhop.companion.logbook import Logbook
from padhop.companion.navigator import Navigator
from padhop.companion.stay import Stay
from padhop.state import events

_LATCHED = (mav.MAV_BATTERY_CHARGE_STATE_LOW, mav.MAV_BATTERY_CHARGE_STATE_CRITICAL)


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
        # A pack that is not heard is for the gate to refuse.
        while (refill := pack.refill) is not None and self._craft.now.pack_age_s < LEAST_PATIENCE_S:
            if stay.is_closed:
                return Outcome.PASSED
            state = charge_state(self._filling(refill, needed_j, enough_j), self._vehicle)
            if state is Charge.STALLED:
                return (yield from self.stop_waiting())
            if state is not Charge.GOING_ON:
                stay.note_the_recharge(ended_early=state is Charge.ENOUGH)
                break
            until_s = self._log.clock.now_s + self._vehicle.charging_s(pack.sure_j, min(enough_j, pack.full_j))
            until_s += refill.taper_s if self._vehicle.charge_curve is None else 0
            self._log.show_waiting("the pack to charge", 60 * math.ceil(until_s / 60))
            yield from self._craft.pause(1.0)
        pack.note_charged_to(1.0)
        while navigator.searching:
            yield
        return Outcome.PASSED

    def longest_s(self) -> float:
        """A PAD that is slower than this is as good as dead."""
        return 10 * self._vehicle.recharge_s(self._vehicle.battery_j) + 3_600

    def stop_waiting(self) -> Exchange[Outcome]:
        """Go on with a pack that has stopped filling, if it is nearly full, and otherwise close the station."""
        log, pack, station = self._log, self._pack, self._stay.station.id
        share = pack.sure_j / pack.full_j
        if share >= NEARLY_FULL:
            pack.note_charged_to(share)
            return Outcome.PASSED
        if self._stay.outside.hook is not None and not log.progress.charge_requested:
            log.record(events.ChargeRequested(station))
            pack.expect_a_charge()
            yield from self._dock.report_landing(station)
            return Outcome.NEEDS_CHARGE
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
        yield
        return Outcome.PASSED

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
        is_trusted = pack.has_proved_its_label and not pack.voltage_stuck
        return part_charge_j(planned_j, pack.full_j, self._log.progress.part_charges, is_trusted, self._vehicle)

    def _filling(self, refill: Refill, needed_j: float, enough_j: float) -> Filling:
        return Filling(
            pack=self._craft.now.pack_state(),
            share=refill.share,
            doubt=refill.doubt,
            flat_s=refill.flat_s,
            still_s=refill.still_s,
            taper_s=refill.taper_s,
            needed_j=needed_j,
            enough_j=enough_j,
            count_can_be_reset=self._count_can_be_reset,
        )
