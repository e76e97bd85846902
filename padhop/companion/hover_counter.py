"""Journals what the telemetry has shown of each hover, and says why any does not count.

With a `power_w` in the profile a hover counts for the time that was seen. Without one it counts only in full.
"""

from dataclasses import replace

from padhop.companion.craft import Craft
from padhop.companion.decisions.amounts import Delivery
from padhop.companion.decisions.snapshot import has_fix
from padhop.companion.dock import Dock
from padhop.companion.known.hover import Hover, HoverSample, HoverVerdict, HoverWatch
from padhop.companion.logbook import Logbook
from padhop.companion.navigator import Navigator
from padhop.companion.outing import Outing
from padhop.state import events
from planner.model.schedule import life_s
from planner.scheduling.levels import after_charge, after_part

_ASK_EVERY_S = 30.0


class HoverCounter:
    def __init__(self, craft: Craft, log: Logbook, navigator: Navigator, outing: Outing, dock: Dock) -> None:
        self._craft, self._log, self._navigator, self._outing, self._dock = craft, log, navigator, outing, dock
        self._watch = HoverWatch()
        self._reports = 0
        self._part: Hover | None = None
        """The hover for which the charger is on, if it may count in part. A change of mission does not lose it."""
        self._asked_s = 0.0

    def look(self) -> None:
        """After each message. Each report of the charger gives a sample."""
        now, outing, vehicle = self._craft.now, self._outing, self._craft.vehicle
        before, self._reports = self._reports, now.counts["charger"]
        if self._reports == before or not outing.is_under_way or now.position_m is None:
            return
        if vehicle.power_w is None:
            due = [hover for hover in outing.flight.hovers if hover.sensor not in self._log.progress.done]
        else:
            self._follow_the_part()
            due = [self._part] if self._part else []
        seen = HoverSample(now.time_s, outing.where, now.ground_range_m, has_fix(now.gps_fix, vehicle.gps_fix))
        if (verdict := self._watch.sample(seen, bool(now.charger_on), due, self._craft.charger_cut_s)) is not None:
            self._count(next(hover for hover in due if hover.sensor == verdict.sensor), verdict)

    def _follow_the_part(self) -> None:
        now, step, hovers = self._craft.now, self._outing.step, self._outing.flight.hovers
        if not self._watch.is_on:
            self._part, self._asked_s = None, now.time_s
        if not now.charger_on:
            return
        if self._part is None and step is not None and step.leg < len(hovers):
            self._part = hovers[step.leg]
        if self._part is not None and now.time_s - self._asked_s >= _ASK_EVERY_S:
            self._asked_s = now.time_s
            self._dock.ask_whether_full(self._part.sensor)

    def _charged(self, delivery: Delivery) -> events.Charged:
        sensor, vehicle, now_s = delivery.sensor, delivery.vehicle, self._log.clock.now_s
        share, left_j = delivery.seen_j / vehicle.capacity_j(sensor), delivery.left_j()
        known = self._log.progress.levels.get(sensor.id)
        level = after_part(known, life_s(vehicle, sensor), now_s, share)
        if level.is_assumed and not left_j and self._navigator.cycle.due_j(sensor) >= vehicle.capacity_j(sensor):
            # Parts that add up to the capacity have filled the sensor, whatever it held before.
            level = after_charge(known, now_s, level.share)
        return events.Charged(sensor.id, delivery.seen_j, left_j, delivery.is_slight, share, level)

    def _count(self, hover: Hover, verdict: HoverVerdict) -> None:
        log, vehicle, name = self._log, self._craft.vehicle, verdict.sensor
        delivery, charged = None, events.Charged(name, hover.charge_j) if verdict.fault is None else None
        if vehicle.power_w is not None:
            sensor = self._navigator.cycle.network.by_id[name]
            due_j = 0.0 if name in log.progress.done else self._navigator.due_j(sensor)
            delivery = Delivery(vehicle=vehicle, sensor=sensor, due_j=due_j, planned_j=hover.charge_j)
            delivery = replace(delivery, seen_j=verdict.share * hover.charge_j)
            if delivery.seen_j:
                charged = self._charged(delivery)
        if charged is not None:
            log.record(charged)
        if charged is None or charged.is_slight:
            counts = "does not count" if charged is None else f"counts for only {verdict.share:.0%}"
            log.record(events.Alert(f"the hover over {name} {counts}: {verdict.fault}"))
        self._dock.report_hover(name, verdict.fault is None, delivery)
