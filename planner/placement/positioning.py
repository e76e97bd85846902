"""Positions for a given number of stations, by iterated local search.

The objective is an estimate of how many sorties the sensors need (see `Coverage`). The local search moves one station
at a time to the best of some places around it. Each *shake* then sends one station to a sensor that is served badly,
and the result is kept if the search improves on the best from there.
"""

import numpy as np

from planner.arrays import Ints
from planner.placement.layout import Layout

# The penalty for an uncovered sensor, in sorties. It doubles in each sweep that leaves the sensor uncovered.
_UNCOVERED = 1.0
_FORBIDDEN = 1e6
_SAMPLE = 16
_SHAKEN = 8


def add_station(layout: Layout, random: np.random.Generator) -> bool:
    """Add the station that saves the most, unless no free place is in reach."""
    everywhere = np.arange(layout.existing, len(layout.coverage.places_m))
    likely = np.concatenate([_for_a_costly_sensor(layout, random, 4) for _ in range(2 * _SAMPLE)])
    return any(
        layout.add_first_linking(layout.ranked(places[places >= layout.existing], layout.sorties), [])
        for places in (likely, everywhere)
    )


def positioned(layout: Layout, shakes: int, random: np.random.Generator) -> Layout:
    """A feasible layout, with its new stations moved to where the sensors take the fewest sorties."""
    best = layout.copy()
    if not len(best.new):
        return best
    _settle(best, best.new, _FORBIDDEN, 5, random)
    for _ in range(shakes):
        trial = shaken(best, random)
        if trial.sorties.sum() < best.sorties.sum():
            best = trial
    _settle(best, best.new, _FORBIDDEN, 3, random)
    return best


def shaken(layout: Layout, random: np.random.Generator) -> Layout:
    """With one station sent to a sensor that is served badly, and those nearby settled. Some may be left uncovered."""
    coverage, trial = layout.coverage, layout.copy()
    station = int(random.choice(trial.new))
    places = _for_a_costly_sensor(trial, random, _SAMPLE)
    trial.move(station, trial.remove(station), places)
    new = trial.new
    gaps_m = np.minimum(*(coverage.gaps_m(new, coverage.places_m[spot]) for spot in (station, new[-1])))
    # The station that was sent goes last, or it would go straight back.
    _settle(trial, new[np.sort(np.argsort(gaps_m, kind="stable")[:_SHAKEN])], _UNCOVERED, 4, random)
    return trial


def nudged(layout: Layout, random: np.random.Generator) -> Layout:
    """With one station moved at random, mostly a short way, to where it still covers what it has to."""
    trial = layout.copy()
    station = int(random.choice(trial.new))
    neighbours = trial.remove(station)
    places = trial.replacements(station)
    trial.move(station, neighbours, _near_and_far(places, _SAMPLE, random) if len(places) else places)
    return trial


def _near_and_far(nearest_first: Ints, count: int, random: np.random.Generator) -> Ints:
    """Ranks are drawn on a log scale, so that short moves are tried as often as long ones."""
    return nearest_first[(len(nearest_first) ** random.random(count)).astype(np.intp) % len(nearest_first)]


def _settle(layout: Layout, stations: Ints, uncovered_cost: float, sweeps: int, random: np.random.Generator) -> None:
    """Move each of the stations in turn to the best of a sample of places around it."""
    coverage, moving = layout.coverage, stations.tolist()
    penalties = np.full(len(layout.sorties), uncovered_cost)
    for _ in range(sweeps):
        for turn, station in enumerate(moving):
            places = _near_and_far(coverage.nearest_first(station), 4 * _SAMPLE, random)
            neighbours = layout.remove(station)
            if len(uncovered := layout.uncovered):
                neediest = uncovered[(penalties[uncovered] + random.random(len(uncovered))).argmax()]
                places = np.append(places, random.choice(coverage.covering.of(neediest), _SAMPLE))
            costs = np.minimum(layout.sorties, penalties)
            layout.move(station, neighbours, layout.ranked(np.append(places, station), costs))
            moving[turn] = next(reversed(layout.links))
        penalties[layout.uncovered] *= 2


def _for_a_costly_sensor(layout: Layout, random: np.random.Generator, count: int) -> Ints:
    odds = layout.sorties**2
    return random.choice(layout.coverage.covering.of(int(random.choice(len(odds), p=odds / odds.sum()))), count)
