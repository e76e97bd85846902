"""Layouts that survive the failure of any one PAD: each sensor has two stations, and each station two ways home.

The base is taken never to fail, so it counts twice. The searches of the other modules work on such a layout unchanged.
"""

from __future__ import annotations

from typing import Self

import networkx as nx
import numpy as np

from planner.arrays import Bools, Ints
from planner.placement.coverage import Coverage
from planner.placement.fewest_stations import grow
from planner.placement.layout import Layout

_BASE = 0


class RedundantLayout(Layout):
    """A sensor with only one PAD counts as uncovered."""

    def __init__(self, coverage: Coverage, existing: int) -> None:
        super().__init__(coverage, existing)
        self._least = self.sorties.copy()
        self._counts = np.zeros(len(self.sorties), np.intp)

    def copy(self) -> Self:
        twin = super().copy()
        twin._least, twin._counts = self._least.copy(), self._counts.copy()
        return twin

    def add(self, place: int, neighbours: frozenset[int] | None = None) -> None:
        self._counts[self.coverage.covered.of(place)] += 2 if place == _BASE else 1
        self.sorties = self._least
        super().add(place, neighbours)
        self._hide_the_unsafe()

    def remove(self, place: int) -> frozenset[int]:
        self._counts[self.coverage.covered.of(place)] -= 1
        self.sorties = self._least
        neighbours = super().remove(place)
        self._hide_the_unsafe()
        return neighbours

    def parts(self, among: frozenset[int]) -> list[set[int]]:  # noqa: ARG002
        """The groups into which the failure of some PAD would split the stations. A new one has to link them all."""
        graph: nx.Graph[int] = nx.from_dict_of_lists(self.links)  # type: ignore[arg-type]
        parts = []
        for pad in set(nx.articulation_points(graph)) - {_BASE}:
            parts += list(nx.connected_components(nx.restricted_view(graph, [pad], [])))
        return parts

    def is_linked(self, hop: Bools, stations: Ints) -> Bools:
        linked: Bools = hop @ (1 + (stations == _BASE)) >= 2
        return linked

    def indispensable(self, sensors: Ints) -> Bools:
        return np.asarray(self._counts[sensors] <= 2)

    def _hide_the_unsafe(self) -> None:
        self._least, self.sorties = self.sorties, np.where(self._counts >= 2, self.sorties, np.inf)


def with_backups(layout: Layout) -> tuple[RedundantLayout, int | None]:
    """Take out each PAD in turn, and add the stations that mend the rest. Also gives a PAD for which none will do."""
    coverage, stations, count = layout.coverage, list(layout.links), 0
    safe = RedundantLayout(coverage, layout.existing)
    # A station that is added may itself depend on one PAD.
    while count < len(stations):
        count = len(stations)
        for pad in stations[1:]:
            others = [station for station in stations if station != pad]
            mended = Layout(coverage, layout.existing)
            grow(mended, others, barred=pad)
            if len(mended.uncovered) or not set(others) <= set(mended.links):
                return safe, pad
            stations += [station for station in mended.links if station not in others]
    for station in stations:
        safe.add(station)
    return safe, None
