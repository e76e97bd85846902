"""Chains routes into one walk: an Euler trail, with the stations as nodes and the routes as edges."""

from collections import defaultdict
from collections.abc import Sequence

from planner.schemes.best.pricing import Route


def euler_walk(routes: Sequence[Route], start: int) -> list[int] | None:
    """A walk from `start` that flies each of these balanced routes once; None if they are not connected."""
    leaving: defaultdict[int, list[Route]] = defaultdict(list)
    for route in reversed(routes):
        leaving[route[0]].append(route)
    # Hierholzer's algorithm: fly on until stuck, and then back up to a station that has routes left.
    flown: list[Route] = [(start,)]
    backwards: list[Route] = []
    while flown:
        if waiting := leaving[flown[-1][-1]]:
            flown.append(waiting.pop())
        else:
            backwards.append(flown.pop())
    if len(backwards) <= len(routes):
        return None
    return [start, *(node for route in reversed(backwards) for node in route[1:])]
