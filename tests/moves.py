"""A small field on which the annealer's moves can be followed by eye.

Sensors a to f lie 1 apart on a line, at x = 1 to 6. The stations X, Y and Z lie on it too, at 0, 3.5 and 7. A leg's
delay is its length, and one more if it lands. A route is written as its places, such as "XabY".
"""

from collections import Counter

import numpy as np
import pytest

from planner.schemes.best.annealer.kernel import Probe

PLACES = "abcdefXYZ"
X_BY_PLACE = np.array([1, 2, 3, 4, 5, 6, 0, 3.5, 7])
SEEDS = [0x9E3779B97F4A7C15 * seed % 2**64 for seed in range(1, 61)]


class Line:
    """`needed` are the stations that must stay connected. `battery` is the length that a route may have."""

    def __init__(self, routes, seed=SEEDS[0], battery=100.0, needed="X"):
        lengths = np.abs(X_BY_PLACE[:, None] - X_BY_PLACE)
        self.prices = np.stack([lengths + [place.isupper() for place in PLACES], lengths / battery], axis=-1)
        groups = np.array([at if station in needed else -1 for at, station in enumerate("XYZ")])
        self.probe = Probe(self.prices, groups, [list(map(PLACES.index, route)) for route in routes.split()], seed)
        self._routes = routes.split()

    def apply(self, move, *arguments, **options):
        """An argument is a route, a station, or a leg by its start: a sensor, or "^" and the route that it opens."""
        return self.probe.apply(move, *map(self._number, arguments), **options)

    @property
    def routes(self):
        """The routes, after making sure that the move kept each station's balance and each route's totals."""
        found = ["".join(PLACES[place] for place in route) for route in self.probe.routes()]
        assert _balance(found) == _balance(self._routes)
        assert sorted("".join(route[1:-1] for route in found) + self.removed) == list("abcdef")
        true = [self.prices[route[:-1], route[1:]].sum(axis=0) for route in self.probe.routes()]
        assert np.array(self.probe.totals()) == pytest.approx(np.array(true))
        return " ".join(found)

    @property
    def removed(self):
        return "".join(PLACES[visit] for visit in self.probe.removed())

    def _number(self, argument):
        if isinstance(argument, int):
            return argument
        if argument[0] == "^":
            return 6 + self._routes.index(argument[1:])
        return PLACES.index(argument) if len(argument) == 1 else self._routes.index(argument)


def outcomes(routes, move, *arguments, **options):
    """All that a move with chance in it gives, over many seeds."""
    lines = [Line(routes, seed, **options) for seed in SEEDS]
    for line in lines:
        line.apply(move, *arguments)
    return {line.routes for line in lines}


def _balance(routes):
    balance = Counter(route[-1] for route in routes)
    balance.subtract(route[0] for route in routes)
    return {station: count for station, count in balance.items() if count}
