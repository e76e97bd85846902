"""Journals each hover that the telemetry has shown in full, and says why any other does not count."""

from padhop.companion.craft import Craft
from padhop.companion.decisions.snapshot import has_fix
from padhop.companion.dock import Dock
from padhop.companion.known.hover import HoverSample, HoverWatch
from padhop.companion.logbook import Logbook
from padhop.companion.outing import Outing
from padhop.state import events


class HoverCounter:
    def __init__(self, craft: Craft, log: Logbook, outing: Outing, dock: Dock) -> None:
        self._craft, self._log, self._outing, self._dock = craft, log, outing, dock
        self._watch = HoverWatch()
        self._reports = 0

    def look(self) -> None:
        """After each message. Each report of the charger gives a sample."""
        now, outing = self._craft.now, self._outing
        before, self._reports = self._reports, now.counts["charger"]
        if self._reports == before or not outing.is_under_way or now.position_m is None:
            return
        due = (hover for hover in outing.flight.hovers if hover.sensor not in self._log.progress.done)
        is_fixed = has_fix(now.gps_fix, self._craft.vehicle.gps_fix)
        seen = HoverSample(now.time_s, outing.where, now.ground_range_m, is_fixed)
        if (verdict := self._watch.sample(seen, bool(now.charger_on), due, self._craft.charger_cut_s)) is None:
            return
        if verdict.fault is None:
            self._log.record(events.Charged(verdict.sensor))
        else:
            self._log.record(events.Alert(f"the hover over {verdict.sensor} does not count: {verdict.fault}"))
        self._dock.report_hover(verdict.sensor, verdict.fault is None)
