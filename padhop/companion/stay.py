"""The vehicle's stay on a station: where it stands, which sortie comes next, and what the gate needs to know."""

import math

from padhop.companion.craft import Craft
from padhop.companion.decisions import gate
from padhop.companion.decisions.clearance import MEASUREMENT_LASTS_S, Outlook
from padhop.companion.decisions.conditions import Standing
from padhop.companion.errors import HaltError, StrandedError
from padhop.companion.known.refill import RUN_DOWN
from padhop.companion.logbook import Logbook
from padhop.companion.lookout import Lookout
from padhop.companion.navigator import Navigator
from padhop.companion.outside import Outside
from padhop.companion.policy import Policy
from padhop.state import events
from planner.errors import InfeasibleError, InputError
from planner.model.chemistry import FULL
from planner.model.network import Site

# The autopilot's estimate of the wind may stand still on the ground. A forecast outranks one that has for this long.
_STUCK_WIND_S = 3_600.0


class Stay:
    def __init__(
        self, craft: Craft, log: Logbook, navigator: Navigator, lookout: Lookout, policy: Policy, outside: Outside
    ) -> None:
        self._craft, self._log, self._navigator, self._lookout = craft, log, navigator, lookout
        self._progress, self._pack = log.progress, craft.pack
        self.policy, self.outside = policy, outside
        self._put_off: tuple[str, float, int] | None = None
        self._tops: dict[str, float] = {}
        self.begin(navigator.cycle.network.base)

    def begin(self, station: Site) -> None:
        self.station = station
        """Where the vehicle stands, or last stood."""
        self.is_part_charged = False
        """Whether the recharge was ended early on purpose, while the PAD could have gone on."""
        self._recharged_to_j = 0.0
        record, refill = self._progress.pads.get(station.id), self._pack.refill
        if record is not None and refill is not None:
            refill.expect_a_pad(record.power_w)

    def note_the_recharge(self, ended_early: bool) -> None:
        self.is_part_charged, self._recharged_to_j = ended_early, self._pack.sure_j

    def note_charged_to(self, share: float) -> None:
        """Some chargers stop short of full, to spare the pack."""
        self._tops[self.station.id] = share

    @property
    def has_lost_charge(self) -> bool:
        """Since the recharge ended."""
        return not self.is_closed and self._pack.sure_j < self._recharged_to_j - (1 - FULL) * self._pack.full_j

    def heed_the_temperature(self) -> None:
        """Weather in which it may not fly anyway changes no plan."""
        vehicle, forecast, now_s = self._craft.vehicle, self.outlook().forecast, self._log.clock.now_s
        if forecast is not None and forecast.objection(vehicle, now_s, now_s + vehicle.endurance_s) is None:
            self._pack.note_the_air(forecast.coldest_c(now_s, now_s + vehicle.endurance_s))

    def put_off(self, reason: str, wait_s: float) -> None:
        self._put_off = reason, self._log.clock.now_s + wait_s, self._log.orders_heard

    @property
    def not_before(self) -> tuple[str, float] | None:
        """Why the next take-off is put off, and until when. Any order ends that."""
        if self._put_off is None:
            return None
        reason, until_s, orders_heard = self._put_off
        return (reason, until_s) if self._log.clock.now_s < until_s and orders_heard == self._log.orders_heard else None

    @property
    def is_closed(self) -> bool:
        return self.station.id in self._navigator.closed

    @property
    def is_alone(self) -> bool:
        """Whoever starts a first take-off is taken to be at hand, unless a service does it."""
        return self._progress.ever_flown or self.policy.waits_for_go

    @property
    def waits_when_stranded(self) -> bool:
        """Whether to wait for an order to open the station, and not stop for good."""
        is_ordered = self.station.id in self._progress.closed_by_order
        return self.outside.has_a_state_folder and (self.policy.cycles is None or is_ordered)

    # What the gate is shown

    @property
    def wind_estimate_mps(self) -> tuple[float, float] | None:
        now = self._craft.now
        return None if self.outside.forecast is not None and now.steady_wind_s > _STUCK_WIND_S else now.wind_mps

    def outlook(self) -> Outlook:
        progress, now_s, forecast, fault = self._progress, self._log.clock.now_s, None, None
        try:
            forecast = None if self.outside.forecast is None else self.outside.forecast()
        except InputError as error:
            fault = str(error)
        is_recent = progress.wind_measured_s is not None and now_s - progress.wind_measured_s < MEASUREMENT_LASTS_S
        return Outlook(
            now_s=now_s,
            vehicle=self._craft.vehicle,
            hours=self.policy.hours,
            forecast=forecast,
            forecast_fault=fault,
            planned_wind=self._navigator.cycle.conditions.wind,
            measured_wind=progress.wind if is_recent else None,
            most_wind_mps=self._navigator.most_wind_mps,
        )

    def standing(self) -> Standing:
        craft, progress, clock, peer = self._craft, self._progress, self._log.clock, self._craft.peer
        winds_mps = [progress.wind.speed_mps] if progress.wind else []
        winds_mps += [math.hypot(*self.wind_estimate_mps)] if self.wind_estimate_mps else []
        is_on_its_way_back = self._navigator.is_returning and self.station != self._navigator.cycle.network.base
        return Standing(
            now=craft.snapshot(),
            vehicle=craft.vehicle,
            autopilot=craft.autopilot,
            station=self.station,
            pad_radius_m=self.policy.pad_radius_m,
            system=peer.target[0],
            expected_system=progress.system if peer.wanted is None else None,
            speaks_mavlink_1=peer.speaks_mavlink_1,
            ever_flown=progress.ever_flown,
            height_doubt=self._lookout.height_doubt,
            wind_mps=max(winds_mps, default=None),
            order=None if is_on_its_way_back and self.policy.replanning else progress.order,
            is_stranded=progress.stranded,
            clock_error_s=clock.error_s if clock.is_set(progress.landed_s) or not craft.needs_the_time else None,
            free_bytes=None if self.outside.free_bytes is None else self.outside.free_bytes(),
            outlook=self.outlook(),
        )

    def can_plan(self) -> bool:
        return not gate.failures(self.standing(), names=gate.BEFORE_PLANNING)

    # The next sortie

    @property
    def expected_j(self) -> float:
        """The charge with which the vehicle should leave this station."""
        return self._pack.sure_j if self.is_closed else self._tops.get(self.station.id, 1.0) * self._pack.full_j

    def next_index(self, charge_j: float) -> int | None:
        """The sortie of the navigator's plan to fly next, or None if the cycle is over."""
        navigator, progress, station = self._navigator, self._progress, self.station.id
        if not self.policy.replanning:
            if progress.launches >= navigator.cycle.landings:
                return None
            if (start := navigator.cycle.sorties[progress.launches].start) != station:
                raise HaltError(f"the vehicle is on {station}, and without replanning it can only leave from {start}")
            return progress.launches
        try:
            index, reason = navigator.from_station(station, charge_j)
        except InfeasibleError as error:
            if self._hops():
                return 0
            cause = (
                f"{station} does not charge" if station in progress.closed else f"the vehicle cannot leave {station}"
            )
            raise StrandedError(f"{cause}, and {error}") from error
        if reason is not None:
            x_m, y_m = self._craft.now.position_m or (self.station.x_m, self.station.y_m)
            self._log.record(events.Replanned(reason, False, x_m, y_m, list(navigator.plan.unreachable)))
        if index < navigator.plan.landings:
            return index
        return 0 if navigator.plan.unreachable and self._hops() else None

    def _hops(self) -> bool:
        """With nothing else in reach, a flight that ends where it began may help. If so, that becomes the plan.

        A landing starts a charger that has stopped, and a long hover shows what an unproved pack holds.
        """
        pack, navigator, battery_j = self._pack, self._navigator, self._craft.vehicle.battery_j
        has_run_down = pack.refill is not None and pack.refill.fallen >= RUN_DOWN
        usable_j = min(self.expected_j, pack.full_j) - self._craft.vehicle.reserve_j
        would_prove = pack.full_j < battery_j and pack.capacity.would_learn_from(usable_j / battery_j)
        if self.is_closed or not (has_run_down or would_prove) or not navigator.could_fly_if_full(self.station.id):
            return False
        if not navigator.hop(self.station.id, pack.takeoff_j if has_run_down else self.expected_j, not has_run_down):
            return False
        if self._log.first_time("hop"):
            why = "its charger starts again" if has_run_down else "the pack is measured"
            self._log.record(events.Waiting(f"nothing is in reach until {why}, by a flight above {self.station.id}"))
        return True

    def choose_index(self) -> int | None:
        """`next_index` for the charge as measured."""
        if self.is_part_charged:
            return self.next_index(self.expected_j)
        sure_j = self._pack.takeoff_j
        # Plan with the likely charge first. The pack may be full although that is not yet proved.
        index = self.next_index(max(sure_j, self._pack.charge_j or 0.0))
        return self.next_index(sure_j) if index is not None and self._navigator.needed_j(index) > sure_j else index
