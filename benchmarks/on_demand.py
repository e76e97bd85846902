"""The hours that sensors lie dead in 30 days of changing drains: `python -m benchmarks.on_demand [NAME...]`.

Each drain wanders by about 20%, and five sensors draw five times as much for a week. Sorties take their planned time,
and the choices are those of the supervisor's own dispatcher.
"""

import itertools
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.reference import PAPER, network, print_header, print_row
from planner import Cycle, Level, Network, Schedule, Sortie, plan, schedule
from planner.costs.problem import Problem
from planner.scheduling.dispatch import Dispatcher
from planner.scheduling.levels import after_charge, after_reading
from planner.scheduling.timeline import lives_s, visits_of

HOUR_S, DAYS = 3_600, 30
LOADS = (0.25, 0.5)


class Field:
    """The sensors' true levels, by node. They begin full, and report in whole percent."""

    def __init__(self, sites: Network, seed: int, days: int = DAYS, jumps: int = 5) -> None:
        self.problem, self.end_s = Problem(sites, PAPER), days * 24 * HOUR_S
        random, hours, nodes = np.random.default_rng(seed), (days + 5) * 24, len(self.problem.sites)
        phases, periods_h = random.uniform(0, 2 * np.pi, nodes), random.uniform(7, 40, nodes) * 24
        self.factors = 1 + 0.2 * np.sin(2 * np.pi * np.arange(hours)[:, None] / periods_h + phases)
        for node in random.choice(self.problem.pending, jumps, replace=False):
            self.factors[(first := random.integers(24, days * 18)) : first + 7 * 24, node] *= 5
        self._used = np.vstack([np.zeros(nodes), np.cumsum(self.factors * HOUR_S / lives_s(self.problem), axis=0)])
        self._charged_s = np.zeros(nodes)
        self._dead_s = self.flown_s = 0.0

    def level(self, node: int, time_s: float) -> float:
        return round(max(0.0, 1 - self._used_by(node, time_s) + self._used_by(node, self._charged_s[node])), 2)

    def fly(self, sortie: Sortie, now_s: float) -> list[tuple[int, float, float]]:
        """Each visit's node and time, and the level that it found."""
        visits, found = visits_of(self.problem, [sortie]), []
        for node, at_s in zip(visits.node.tolist(), (now_s + visits.after_s).tolist(), strict=True):
            found.append((node, at_s, self.level(node, at_s)))
            self._dead_s += self._dead_until(node, at_s)
            self._charged_s[node] = at_s
        self.flown_s += sortie.time_s
        return found

    @property
    def dead_h(self) -> float:
        return (self._dead_s + sum(self._dead_until(node, self.end_s) for node in self.problem.pending)) / HOUR_S

    def at_its_worst(self) -> Network:
        """The network with each sensor at the highest drain that it ever has."""
        most, problem = self.factors.max(axis=0), self.problem
        sites = (replace(site, drain_w=site.drain_w and site.drain_w * most[n]) for n, site in enumerate(problem.sites))
        return replace(problem.network, sites=tuple(sites))

    def _used_by(self, node: int, time_s: float) -> float:
        hour, part = divmod(time_s / HOUR_S, 1)
        return float(np.dot(self._used[int(hour) : int(hour) + 2, node], (1 - part, part)))

    def _dead_until(self, node: int, time_s: float) -> float:
        used = self._used[:, node]
        empty_s = HOUR_S * np.interp(self._used_by(node, self._charged_s[node]) + 1, used, np.arange(len(used)))
        return max(0.0, min(time_s, self.end_s) - empty_s)


def repeat(field: Field, cycles: Sequence[Cycle], waits_s: Sequence[float]) -> Field:
    now_s, turns = 0.0, itertools.cycle(zip(cycles, waits_s, strict=True))
    while now_s < field.end_s:
        cycle, wait_s = next(turns)
        for sortie in cycle.sorties:
            if now_s < field.end_s:
                field.fly(sortie, now_s)
            now_s += sortie.time_s + sortie.recharge_s
        now_s += wait_s
    return field


def on_demand(field: Field, planned: Schedule, reports_hourly: bool) -> Field:
    """A sensor always tells its level when it is visited."""
    dispatcher, sites = Dispatcher(planned), field.problem.sites
    levels = {site.id: Level(0.0, 1.0) for site in planned.network.sensors}
    now_s = heard_s = planned_s = 0.0

    def needs():
        nonlocal heard_s
        if reports_hourly and (report_s := now_s // HOUR_S * HOUR_S) > heard_s:
            heard_s = report_s
            for node in field.problem.pending.tolist():
                name = sites[node].id
                levels[name] = after_reading(levels[name], report_s, field.level(node, report_s))
        return dispatcher.needs(levels, 0.0)

    position = 0
    while now_s < field.end_s:
        choice = dispatcher.choose(position, now_s, planned_s, needs())
        if reports_hourly and choice.start_s > (report_s := (now_s // HOUR_S + 1) * HOUR_S):
            now_s = report_s
            continue
        now_s, urgent, rest = choice.start_s, set(choice.urgent), dispatcher.courses.cycle(choice.course).sorties
        visited, has_advanced = set(), True
        while rest and now_s < field.end_s:
            has_advanced |= not visited.issuperset(rest[0].sensors)
            visited.update(rest[0].sensors)
            for node, at_s, share in field.fly(rest[0], now_s):
                levels[sites[node].id] = after_charge(after_reading(levels[sites[node].id], at_s, share), at_s)
            now_s, urgent, rest = now_s + rest[0].time_s + rest[0].recharge_s, urgent - {*rest[0].sensors}, rest[1:]
            if rest and has_advanced and (at_risk := set(dispatcher.at_risk(rest, now_s, needs()))) - urgent:
                urgent, has_advanced = urgent | at_risk, False
                rest = dispatcher.courses.cycle(dispatcher.rerouted(rest, sorted(urgent), (), now_s, needs())).sorties
        if choice.advances:
            planned_s, position = now_s + planned.waits_s[position % len(planned.cycles)], position + 1
    return field


def one_row(name: str, load: float) -> list[str]:
    given, seed = network(name), int(name[-2:])
    sites = replace(given, sites=tuple(replace(s, drain_w=s.drain_w and s.drain_w * load) for s in given.sites))
    planned = schedule(sites, PAPER, iterations=1_000_000, workers=1)
    runs = [repeat(Field(sites, seed), [plan(sites, PAPER, scheme=scheme)], [0]) for scheme in ("snbc", "pbc")]
    runs.append(repeat(Field(sites, seed), planned.cycles, planned.waits_s))
    runs += [on_demand(Field(sites, seed), planned, hourly) for hourly in (False, True)]
    knowing = schedule(runs[0].at_its_worst(), PAPER, headroom=1_000, iterations=1_000_000, workers=1)
    cells = (f"{run.dead_h:,.1f} ({run.flown_s / HOUR_S:.0f})" for run in runs)
    return [name, f"{load:g}", f"{knowing.headroom:.2f}", *cells]


def main(names: Sequence[str]) -> None:
    print(
        "Hours dead, and in brackets hours flown. A headroom of 1 at the worst drains shows that a drone can keep up."
    )
    print_header("Network", "Load", "At the worst", "SNBC", "PBC", "Fixed", "Levels at visits", "Levels each hour")
    with ProcessPoolExecutor(2) as pool:
        for cells in pool.map(one_row, *zip(*itertools.product(names, LOADS), strict=True)):
            print_row(*cells)


if __name__ == "__main__":
    main(sys.argv[1:] or ["relay-01", "scattered-01"])
