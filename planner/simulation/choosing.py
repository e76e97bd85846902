"""Chooses among the ways to keep a field alive, by simulating them.

The options are cycles in turn, and rounds by need. One that falls short is tried again with a higher aim. The plain
cycle, flown without a rest, is the mark that any option has to reach.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from planner.model.cycle import Cycle
from planner.model.hours import DAY_S, Hours
from planner.model.schedule import DispatchRules, Schedule
from planner.scheduling.courses import Courses
from planner.scheduling.demand import loads
from planner.simulation.rehearsal import is_seasonal, promised, rehearse

InTurnAt = Callable[[float], Schedule]
"""Some cycles in turn, with the waits that suit an aim."""

# A round has so many sorties for each station in use, and more if a year would otherwise have more rounds than this.
# A second option has rounds that are so many times as long, which saves hops in a wide field.
_ROUND_SORTIES, _ROUNDS_A_YEAR, _LONGER = 6, 150, 3
# Where sensors lie dead for more than this share of the time, a higher aim will not save them.
_FEW_DEAD = 0.02
_RETRIES, _NO_REST = 2, 1_000.0
# No further option is tried after this much effort, as `rehearse` counts it.
_LEAST_EFFORT, _EFFORT_FOR_A_SENSOR, _MOST_EFFORT = 3.0, 0.15, 8.0
# A flight differs a little from its simulation, so an option has to beat the plain cycle by this factor; or else match
# it, to within the second factor, on this share of the energy.
_CLEARLY, _AS_GOOD, _MUCH_CHEAPER = 1.03, 0.99, 0.8
# The aim for the sensors that an overloaded field keeps alive, and the shares of the vehicle's time to plan for.
_JUST_ALIVE, _LOADS = 1.1, (0.9, 1.1)
# The others aim at this many times the headroom of the plain cycle, since they are often served late.
_ABOVE_THE_MARK = 1.25


class _Option(NamedTuple):
    schedule: Schedule
    cost: float

    @property
    def is_enough(self) -> bool:
        return self.schedule.headroom >= self.schedule.wanted_headroom

    @property
    def round_sorties(self) -> int | None:
        return self.schedule.rules.round_sorties if self.schedule.rules else None

    @property
    def dead_share(self) -> float:
        assert self.schedule.rehearsal is not None
        return self.schedule.rehearsal.dead_share


def best_schedule(
    filling: Cycle, plain: InTurnAt | None, others: Sequence[InTurnAt], wanted: float, hours: Hours | None
) -> Schedule:
    """`filling` fills every sensor. `plain` is one such cycle in turn, and None if some sensor takes several visits."""
    chooser = _Chooser(filling, wanted, hours)
    try:
        return chooser.choose(plain, others)
    except KeyboardInterrupt:
        if not chooser.options:
            raise
        return chooser.best.schedule


def _in_turn(in_turn_at: InTurnAt, aim: float) -> Schedule:
    return replace(in_turn_at(aim), rules=DispatchRules(aim=aim))


class _Chooser:
    def __init__(self, filling: Cycle, wanted: float, hours: Hours | None) -> None:
        self._filling, self._wanted, self._hours = filling, wanted, hours
        self.options: list[_Option] = []
        self._plain: _Option | None = None
        self._effort, self._courses = 0.0, Courses(filling.network, [filling])

    def choose(self, plain: InTurnAt | None, others: Sequence[InTurnAt]) -> Schedule:
        for in_turn_at in others:
            if not any(option.is_enough for option in self.options):
                self._try(partial(_in_turn, in_turn_at))
        if plain is not None and not self.best.is_enough:
            self._plain = self._add(_in_turn(plain, _NO_REST))
        has_amounts = self._filling.vehicle.power_w is not None
        if has_amounts or (not self.best.is_enough and (self._hours is not None or self.best.schedule.headroom < 1)):
            self._try_by_need()
        return self.best.schedule

    @property
    def best(self) -> _Option:
        """The cheapest that is enough; or else the one with the most headroom, or with the least time dead."""
        if enough := [option for option in self.options if option.is_enough]:
            # Of about equal ones, the shortest rounds by need follow the real levels best.
            cheap = [option for option in enough if _AS_GOOD * option.cost <= min(each.cost for each in enough)]
            return min(cheap, key=lambda option: option.round_sorties or math.inf)
        options = [option for option in self.options if self._reaches_the_mark(option)]
        most = max(option.schedule.headroom for option in options)
        if most < 1:
            return min(options, key=lambda option: (round(option.dead_share, 3), -option.schedule.headroom))
        return min((each for each in options if each.schedule.headroom >= _AS_GOOD * most), key=lambda each: each.cost)

    def _reaches_the_mark(self, option: _Option) -> bool:
        if self._plain is None or option is self._plain:
            return True
        ratio = option.schedule.headroom / self._plain.schedule.headroom
        return ratio >= _CLEARLY or (ratio >= _AS_GOOD and option.cost <= _MUCH_CHEAPER * self._plain.cost)

    def _try_by_need(self) -> None:
        filling = self._filling
        load = min(1.0, float(loads([filling], self._courses, None, self._wanted).sum()))
        sorties_a_year = load * 365 * DAY_S / filling.delay_s * filling.landings
        stations = len({sortie.end for sortie in filling.sorties})
        sorties = max(_ROUND_SORTIES * stations, round(sorties_a_year / _ROUNDS_A_YEAR) if is_seasonal(filling) else 0)
        self._try(partial(self._by_need_at, sorties))
        if self._has_time and filling.landings > sorties and (stations > 1 or not self.best.is_enough):
            self._try(partial(self._by_need_at, _LONGER * sorties))
        if self.best.schedule.headroom < 1:
            self._try_rationing()

    def _try_rationing(self) -> None:
        """Keep the sensors that cost the least alive, and give the others just what the plain cycle would."""
        filling, hours = self._filling, self._hours
        mark = self._plain.schedule.headroom if self._plain else rehearse(filling, hours).headroom
        least, courses = min(1.0, _ABOVE_THE_MARK * mark), self._courses
        alive, rationed = (loads([filling], courses, hours, aim) for aim in (_JUST_ALIVE, least))
        order = np.argsort(alive, kind="stable")
        by_need = [option for option in self.options if option.schedule.by_need]
        rules = min(by_need, key=lambda option: option.dead_share).schedule.rules
        assert rules is not None
        before: list[str] = []
        for load in _LOADS:
            kept = np.searchsorted(np.cumsum((alive - rationed)[order]), load - rationed.sum())
            names = [courses.problem.sites[node].id for node in order[kept:].tolist() if alive[node]]
            if not names or names == before:
                break
            self._add(self._by_need(replace(rules, aim=_JUST_ALIVE, rationed=dict.fromkeys(before := names, least))))
            if not self._has_time:
                break

    def _try(self, option_at: Callable[[float], Schedule]) -> None:
        aim, before = self._wanted, 0.0
        for _ in range(1 + _RETRIES):
            found, _ = added = self._add(option := option_at(aim))
            # Cycles whose planned times fall short of the aim have no waits left to shorten.
            may_gain = option.headroom >= aim and found.headroom >= 1.01 * before and self._has_time
            if not (may_gain and self._wanted / 2 < found.headroom < self._wanted and added.dead_share < _FEW_DEAD):
                break
            aim, before = aim * self._wanted / found.headroom * 1.01, found.headroom

    def _by_need_at(self, round_sorties: int, aim: float) -> Schedule:
        return self._by_need(DispatchRules(aim=aim, round_sorties=round_sorties))

    def _by_need(self, rules: DispatchRules) -> Schedule:
        cycle = self._filling
        return Schedule(
            network=cycle.network,
            vehicle=cycle.vehicle,
            conditions=cycle.conditions,
            cycles=(cycle,),
            waits_s=(0.0,),
            headroom=rules.aim,
            rules=rules,
        )

    def _add(self, schedule: Schedule) -> _Option:
        schedule = replace(schedule, wanted_headroom=self._wanted, hours=self._hours)
        rehearsed = rehearse(schedule, self._hours)
        self._effort += rehearsed.effort
        self.options.append(option := _Option(promised(schedule, rehearsed), rehearsed.cost))
        return option

    @property
    def _has_time(self) -> bool:
        return self._effort < min(_LEAST_EFFORT + _EFFORT_FOR_A_SENSOR * len(self._filling.sensors), _MOST_EFFORT)
