"""The sensors' levels through a run, from replaying its journal. Times are in seconds since 1970."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from padhop.operations.sensor_states import first_event_s, has_a_level
from padhop.report.level_history import LevelHistory, LevelTrace
from padhop.state import events
from padhop.state.progress import Progress, replayed
from planner.files import PathLike
from planner.model.cycle import Cycle
from planner.model.schedule import life_s
from planner.scheduling.levels import Level, share_at

# The journal rounds the time of an event, but not that of a level.
_ROUNDING_S = 0.01


class _Source(Enum):
    CHARGE = auto()
    REPORT = auto()
    OTHER = auto()


class _Mark(NamedTuple):
    """A level that the journal gives for one sensor."""

    level: Level
    source: _Source


class JournalLevels:
    """Replays a journal with the supervisor's own `Progress`, and notes each level that it passes through."""

    def __init__(self, records: Sequence[events.Record], folder: PathLike) -> None:
        # This names the line of any record that is not well formed.
        last_s = replayed(records, folder).last_s
        self._start_s = first_event_s(records) or last_s
        self._end_s = last_s
        self._progress = Progress()
        self._marks: dict[str, list[_Mark]] = defaultdict(list)
        self._assumed_s: dict[str, float] = {}
        self._plan_began_s = self._start_s
        self.removed_after_dying: list[str] = []
        """Sensors that ran dry, and that a later plan no longer has."""
        for record in records:
            if record["event"] == "snapshot":
                self._take_the_snapshot(replayed([record], folder), record)
            elif (event := events.event_from(record)) is not None:
                self._follow(event, float(record.get("unix_s", 0.0)))

    def history(self, cycle: Cycle) -> LevelHistory | None:
        """Of the sensors of the folder's present `cycle`, up to the last event; None if none has a drain or a level."""
        marks = {
            site.id: self._marks_in_order(site.id)
            for site in cycle.network.sensors
            if has_a_level(site, (mark.level for mark in self._marks[site.id]))
        }
        if not marks or not self._start_s:
            return None
        start_s = max(self._start_s, min(own[0].level.unix_s for own in marks.values()))
        end_s = max(start_s, self._end_s, *(own[-1].level.unix_s for own in marks.values()))
        traces = {
            name: _trace(own, life_s(cycle.vehicle, cycle.network.by_id[name]), start_s, end_s)
            for name, own in marks.items()
        }
        outcomes = [(name, trace.outcome) for name, trace in traces.items()]
        return LevelHistory(
            network=cycle.network,
            vehicle=cycle.vehicle,
            start_s=start_s,
            end_s=end_s,
            sensors=dict(sorted(outcomes, key=lambda item: (item[1].headroom, -item[1].dead_hours))),
            traces=traces,
        )

    def _marks_in_order(self, sensor: str) -> list[_Mark]:
        """A sensor is full at first, unless more is known. Journals of padhop 0.2 do not say so themselves."""
        # A rotation that was cut short leaves the same events in two files.
        marks = sorted(dict.fromkeys(self._marks[sensor]), key=lambda mark: mark.level.unix_s)
        assumed_s = self._assumed_s.get(sensor, self._plan_began_s)
        if marks and marks[0].level.unix_s < assumed_s:
            return marks
        return [_Mark(Level(assumed_s, 1.0, is_assumed=True), _Source.OTHER), *marks]

    def _follow(self, event: events.Event, unix_s: float) -> None:
        progress = self._progress
        match event:
            case events.LevelsRead():
                # One at a time, so that each has the drain that was measured up to it.
                for reading in event.readings:
                    progress.apply(events.LevelsRead((reading,)), unix_s)
                    self._note_a_report(*reading)
            case events.SensorAnswered():
                self._follow_the_answer(event, unix_s)
            case events.Charged(sensor):
                before = progress.levels.get(sensor)
                progress.apply(event, unix_s)
                if (level := progress.levels.get(sensor)) is not None and level is not before:
                    self._marks[sensor].append(_Mark(level, _Source.CHARGE))
            case events.LevelsAssumed():
                progress.apply(event, unix_s)
                self._assumed_s = dict.fromkeys(event.sensors, unix_s) | self._assumed_s
            case _:
                progress.apply(event, unix_s)

    def _follow_the_answer(self, answer: events.SensorAnswered, unix_s: float) -> None:
        """A sensor's own word replaces what was made of the hover over it."""
        sensor, marks = answer.sensor, self._marks[answer.sensor]
        was_seen = sensor in self._progress.levels_before and bool(marks) and marks[-1].source is _Source.CHARGE
        hover_s = marks.pop().level.unix_s if was_seen else unix_s
        self._progress.apply(answer, unix_s)
        is_charged = answer.charged is not False and (was_seen or answer.charged or answer.left_j is not None)
        before = answer.level if answer.level_before is None and not is_charged else answer.level_before
        if before is not None:
            self._note_a_report(sensor, hover_s, before)
        level = self._progress.levels.get(sensor)
        if is_charged and level is not None and level.unix_s >= hover_s - _ROUNDING_S:
            marks.append(_Mark(replace(level, unix_s=hover_s), _Source.CHARGE))

    def _note_a_report(self, sensor: str, unix_s: float, share: float) -> None:
        known = self._progress.levels.get(sensor)
        self._marks[sensor].append(_Mark(Level(unix_s, share, known.fall_per_s if known else None), _Source.REPORT))

    def _take_the_snapshot(self, progress: Progress, record: events.Record) -> None:
        before = self._progress.levels
        if "new_plan" in record:
            names = _new_ids(before, progress.levels)
            self.removed_after_dying += sorted(self._progress.ever_dry - names.keys())
            self._marks = defaultdict(list, {new: self._marks[old] for old, new in names.items()})
            self._assumed_s = {new: self._assumed_s.get(old, self._plan_began_s) for old, new in names.items()}
            self._plan_began_s = min(float(record.get("unix_s", 0.0)), self._end_s)
            before = {new: before[old] for old, new in names.items()}
        for sensor, level in progress.levels.items():
            if level != before.get(sensor):
                self._marks[sensor].append(_Mark(level, _Source.OTHER))
                self._assumed_s.setdefault(sensor, self._end_s)
        self._progress = progress


def _new_ids(old: Mapping[str, Level], new: Mapping[str, Level]) -> dict[str, str]:
    """By its old id, that of each sensor which a new plan keeps. One that is renamed is known by its level."""
    names = {name: name for name, level in new.items() if old.get(name) == level}
    unclaimed: dict[Level, list[str]] = defaultdict(list)
    for name, level in old.items():
        if name not in names:
            unclaimed[level].append(name)
    others = [name for name in new if name not in names]
    for name in others:
        if unclaimed[new[name]]:
            names[unclaimed[new[name]].pop(0)] = name
    # A sensor whose capacity has changed has another level.
    taken = set(names.values())
    return {name: name for name in others if name in old and name not in taken} | names


def _trace(marks: Iterable[_Mark], planned_life_s: float, start_s: float, end_s: float) -> LevelTrace:
    """Between marks a level falls at the drain that was known then, unless the next mark is a report."""

    def lasts_s(level: Level) -> float:
        return 1 / level.fall_per_s if level.fall_per_s else planned_life_s

    first, *later = marks
    known = first.level
    while later and later[0].level.unix_s < start_s:
        known = later.pop(0).level
    from_s = max(start_s, known.unix_s)
    trace = LevelTrace(from_s, share_at(known, planned_life_s, from_s))
    for level, source in later:
        if source is not _Source.REPORT or not trace.level or not level.share:
            trace.drain_until(level.unix_s, lasts_s(known))
        if source is _Source.CHARGE:
            trace.charge_to(level.share)
        else:
            trace.line_to(level.unix_s, level.share)
        known = level
    trace.drain_until(end_s, lasts_s(known))
    return trace
