"""Waiting on a station until the pack is full, or sure to hold enough, and then correcting the autopilot's count."""

import math

from mavlink_export.codec import mav
from mavlink_export.errors import RefusedError
from mavlink_export.protocol.commands import try_command
from mavlink_export.protocol.peer import Exchange
from padhop.companion import dock
from padhop.companion.context import Context, HaltError, Outcome
from padhop.companion.gate import NEARLY_FULL, count_is_stale
from padhop.companion.known.pack import FULL
from padhop.companion.known.refill import Refill
from padhop.companion.phases.station import can_plan, expected_j, next_index
from padhop.state import events

# The last part of a charge is slow, so a sortie with energy to spare may leave with this share missing.
SPARED = 0.015
_LEAST_PATIENCE_S = 120.0
# A pack that was at a full voltage from the first may still be filling. A short sortie need not wait to find out.
_SHORT_SORTIE_MARGIN, _STEADY_S = 1.5, 10.0
_LATCHED = (mav.MAV_BATTERY_CHARGE_STATE_LOW, mav.MAV_BATTERY_CHARGE_STATE_CRITICAL)
_REBOOT_S = 30.0
_MOST_PART_CHARGES = 4
# As shares of the battery. The margin covers the profile's own error, so that such a sortie keeps off the reserve.
_PART_CHARGE_MARGIN, _MOST_DOUBT = 0.03, 0.02


def recharge(run: Context) -> Exchange[Outcome]:
    navigator, pack = run.navigator, run.pack
    run.take_up(None)
    run.end_the_recharge(early=False)
    dock.cancel_takeoff(run)
    if run.station.id in navigator.closed:
        return Outcome.PASSED
    index = next_index(run, expected_j(run)) if can_plan(run) else None
    needed_j = pack.full_j if index is None else navigator.needed_j(index)
    navigator.improve(run.station.id)
    enough_j = _part_charge_j(run, index)
    share = (pack.charge_j or 0.0) / pack.full_j
    if pack.sure_j < FULL * pack.full_j and run.first_time("wait for the charge"):
        looks_full = "the pack has a full voltage, but that may be a charger's, with the charge still tapering"
        run.record(
            events.Waiting(looks_full if share >= FULL else f"the pack holds about {share:.0%}, and must charge")
        )
    # A pack that is not heard is for the gate to refuse.
    while (refill := pack.refill) is not None and run.telemetry.pack_age_s < _LEAST_PATIENCE_S:
        if _has_enough(run, refill, needed_j):
            break
        if run.station.id in navigator.closed:
            return Outcome.PASSED
        if pack.sure_j >= enough_j and refill.doubt <= _MOST_DOUBT and _the_failsafe_would_agree(run, enough_j):
            run.end_the_recharge(early=True)
            break
        if refill.still_s > _patience_s(run, refill):
            return (yield from stop_waiting(run))
        until_s = run.clock.now_s + run.vehicle.charging_s(pack.sure_j, min(enough_j, pack.full_j))
        until_s += refill.taper_s * (run.vehicle.charge_curve is None)
        run.show_waiting("the pack to charge", 60 * math.ceil(until_s / 60))
        yield from run.wait(lambda: False, 1.0)
    pack.note_charged_to(1.0)
    while navigator.searching:
        yield
    return Outcome.PASSED


def longest_recharge_s(run: Context) -> float:
    """A PAD that is slower than this is as good as dead."""
    return 10 * run.vehicle.recharge_s(run.vehicle.battery_j) + 3_600


def stop_waiting(run: Context) -> Exchange[Outcome]:
    """Go on with a pack that has stopped filling, if it is nearly full, and otherwise close the station."""
    pack, station = run.pack, run.station.id
    share = pack.sure_j / pack.full_j
    if share >= NEARLY_FULL:
        pack.note_charged_to(share)
        return Outcome.PASSED
    if run.outside.hook is not None and not run.progress.charge_requested:
        run.record(events.ChargeRequested(station))
        pack.expect_a_charge()
        yield from dock.report_landing(run)
        return Outcome.NEEDS_CHARGE
    if pack.voltage_stuck:
        run.record(events.Alert("the pack's voltage does not follow its charge, so only the percentage could show one"))
    voltage = f" at {pack.voltage_v:.1f} V for {pack.cells} cells" if pack.voltage_v else ""
    stuck = f"charge: the battery has stayed{voltage} on {station}, and is sure to hold only {share:.0%}"
    if not run.progress.ever_flown:
        raise RefusedError(f"{stuck}; charge it before the first take-off")
    run.record(events.Closed(station, pack.memory()))
    if not run.policy.replanning:
        raise HaltError(stuck)
    yield
    return Outcome.PASSED


def align_the_count(run: Context) -> Exchange[None]:
    """The autopilot's failsafe latches, and goes by a count that a charge or a reboot leaves wrong."""
    pack, reading = run.pack, run.pack.reading
    if reading is None or reading.share is None:
        return
    percent = math.floor(100 * pack.sure_j / run.vehicle.battery_j + 1e-6)
    # It is reset even where the percentage looks right, because a count that has gone below zero hides behind 100%.
    mask = sum(1 << number for number in reading.ids if number < 16)
    answer = (yield from try_command(run.peer, mav.MAV_CMD_BATTERY_RESET, mask, percent)) if mask else None
    run.note_the_reset(answer == mav.MAV_RESULT_ACCEPTED)
    if run.count_can_be_reset:
        return
    # Smart batteries refuse a reset, and PX4 has none. A reboot clears the latch of one, the count of the other.
    latched = reading.alarm in _LATCHED and (pack.charge_j or 0.0) >= NEARLY_FULL * pack.full_j
    if (latched or count_is_stale(run)) and run.first_time("reboot"):
        run.record(events.Waiting(f"the autopilot puts a charged pack at {reading.share:.0%}, and is being rebooted"))
        run.claim()
        pack.expect_a_reboot()
        if (yield from try_command(run.peer, mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1)) == mav.MAV_RESULT_ACCEPTED:
            # The supervisor notices the reboot, and joins again.
            yield from run.wait(lambda: False, _REBOOT_S)


def _part_charge_j(run: Context, index: int | None) -> float:
    """The charge at which the sortie may leave although the pack is not full; infinite if it has to fill up.

    Short of full, the charge is known only by adding up what went out and what came in, and the errors add up too. A
    full pack puts that right, and is also the only start from which a worn pack shows.
    """
    pack, vehicle, since_full = run.pack, run.vehicle, run.progress.part_charges
    if index is None or not vehicle.charges_in_part or since_full is None or since_full >= _MOST_PART_CHARGES:
        return math.inf
    if vehicle.cells is None or pack.voltage_stuck or not pack.has_proved_its_label:
        return math.inf
    # A replan's own take-off charges count on the full pack that it was offered, which it may not need.
    plan = run.navigator.plan
    planned_j = max(run.navigator.needed_j(index), 0.0 if plan.situation else plan.takeoff_energy_j(index))
    enough_j = planned_j + _PART_CHARGE_MARGIN * vehicle.battery_j
    return enough_j if enough_j < (1 - SPARED) * pack.full_j else math.inf


def _the_failsafe_would_agree(run: Context, enough_j: float) -> bool:
    """A count that misses the charge and cannot be reset is put right only by a reboot with a full pack."""
    share = run.pack.reading.share if run.pack.reading else None
    return run.count_can_be_reset or share is None or share * run.vehicle.battery_j >= enough_j


def _has_enough(run: Context, refill: Refill, needed_j: float) -> bool:
    pack, reserve_j = run.pack, run.vehicle.reserve_j
    probably_full = refill.doubt and refill.share + refill.doubt >= FULL and refill.flat_s >= _STEADY_S
    if probably_full and pack.sure_j >= reserve_j + _SHORT_SORTIE_MARGIN * (needed_j - reserve_j):
        return True
    wanted = min(FULL, max(1 - SPARED, needed_j / pack.full_j + 0.01))
    return refill.share >= wanted and refill.flat_s >= refill.taper_s


def _patience_s(run: Context, refill: Refill) -> float:
    """How long to wait for a sign of charging. Some PADs show none until they finish, so it is the planned recharge
    time.
    """
    planned_s = run.vehicle.recharge_s((1 - refill.share) * run.pack.full_j)
    return max(_LEAST_PATIENCE_S, 1.25 * planned_s, 1.25 * refill.taper_s)
