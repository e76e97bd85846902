"""The hours that sensors lie dead in 30 days of changing drains: `python -m benchmarks.on_demand [NAME...]`.

Each drain wanders by about 20%, and five sensors draw five times as much for a week. Every run is one of the simulator
behind `padhop simulate`.
"""

import itertools
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.reference import PAPER, network, print_header, print_row
from planner import Cycle, Network, Schedule, plan, schedule
from planner.scheduling.dispatchers import dispatcher_for
from planner.simulation.run import Run
from planner.simulation.sensors import TrueSensors

HOUR_S, DAYS, JUMPS = 3_600, 30, 5
LOADS = (0.25, 0.5)
START_S = 1.8e9


class ChangingSensors(TrueSensors):
    def __init__(
        self, sites: Network, seed: int, at_visits: bool = False, every_s: float | None = None, days: int = DAYS
    ) -> None:
        super().__init__(sites, PAPER, START_S)
        self.end_s = START_S + days * 24 * HOUR_S
        self.reports_at_visits, self.reports_every_s = at_visits, every_s
        random, hours, nodes = np.random.default_rng(seed), (days + 5) * 24, len(self.sites)
        phases, periods_h = random.uniform(0, 2 * np.pi, nodes), random.uniform(7, 40, nodes) * 24
        self.factors = 1 + 0.2 * np.sin(2 * np.pi * np.arange(hours)[:, None] / periods_h + phases)
        for node in random.choice(np.arange(self.first, nodes), JUMPS, replace=False):
            self.factors[(first := random.integers(24, days * 18)) : first + 7 * 24, node] *= 5
        self._used = np.vstack([np.zeros(nodes), np.cumsum(self.factors * HOUR_S / self.lives_s, axis=0)]).T.tolist()

    def used(self, node: int, from_s: float, to_s: float) -> float:
        return self._used_by(node, to_s) - self._used_by(node, from_s)

    def has_used_s(self, node: int, from_s: float, share: float) -> float:
        used = self._used[node]
        return START_S + HOUR_S * np.interp(self._used_by(node, from_s) + share, used, np.arange(len(used)))

    def _used_by(self, node: int, time_s: float) -> float:
        hour, part = divmod((time_s - START_S) / HOUR_S, 1)
        before, after = self._used[node][int(hour) : int(hour) + 2]
        return before + part * (after - before)


def at_its_worst(sites: Network, seed: int) -> Network:
    """The network with each sensor at the highest drain that it ever has."""
    sensors = ChangingSensors(sites, seed)
    pairs = zip(sensors.sites, sensors.factors.max(axis=0), strict=True)
    return replace(
        sites, sites=tuple(replace(site, drain_w=site.drain_w and site.drain_w * most) for site, most in pairs)
    )


def simulated(flown: Cycle | Schedule, sensors: ChangingSensors) -> tuple[float, float]:
    """The hours dead, and the hours flown."""
    (run := Run(dispatcher_for(flown), sensors, START_S)).until(sensors.end_s)
    return sum(each.dead_hours for each in sensors.outcomes(sensors.end_s).values()), run.flying_s / HOUR_S


def one_row(name: str, load: float) -> list[str]:
    given, seed = network(name), int(name[-2:])
    sites = replace(given, sites=tuple(replace(s, drain_w=s.drain_w and s.drain_w * load) for s in given.sites))
    planned = schedule(sites, PAPER, iterations=1_000_000, workers=1)
    runs = [simulated(plan(sites, PAPER, scheme=scheme), ChangingSensors(sites, seed)) for scheme in ("snbc", "pbc")]
    for reports in ((), (True,), (True, HOUR_S)):
        runs.append(simulated(planned, ChangingSensors(sites, seed, *reports)))
    knowing = schedule(at_its_worst(sites, seed), PAPER, headroom=1_000, iterations=1_000_000, workers=1)
    return [
        name,
        f"{load:g}",
        f"{knowing.headroom:.2f}",
        *(f"{dead_h:,.1f} ({flown_h:.0f})" for dead_h, flown_h in runs),
    ]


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
