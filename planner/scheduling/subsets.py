"""Ways to share the sensors out among the cycles of a schedule.

A sensor is in every cycle, or every second, fourth and so on: its *stride*, which is the longest that its life allows.
Each stride divides the next, so a cycle that goes to some part of the field for its rare sensors also charges the
less rare ones there.
"""

import math
from collections.abc import Iterator
from itertools import accumulate, product

import numpy as np

from planner.arrays import Floats, Ints

MOST_CYCLES = 24
_CHAINS = [
    factors
    for length in range(1, 5)
    for factors in product((2, 3, 5), repeat=length)
    if math.prod(factors) <= MOST_CYCLES
]
# Drains that are meant to be in a whole ratio may have been rounded.
_ROUNDING = 1.02
_MOST_CHAINS = 6

Sharing = tuple[tuple[int, ...], ...]
"""For each cycle, the indices of its sensors."""


def sharings(lives_s: Floats, bearings: Floats, along_a_tour: Ints) -> Iterator[Sharing]:
    """The most promising first. The arguments have a value for each sensor: the last two each put them in an order."""
    seen: set[Sharing] = set()
    for rank, (factors, levels) in enumerate(_strides(lives_s)):
        # A cycle takes one wedge of the field or one stretch of the tour; or several short stretches, which costs
        # more flying but keeps the cycles alike.
        layouts = [(bearings, 1), (along_a_tour, 1), (along_a_tour, 0), (along_a_tour, 3), (along_a_tour, 7)]
        for (key, stretches), turn in product(layouts, (0.0, 0.37, 0.81) if rank < 2 else (0.0,)):
            if (sharing := _share(factors, levels, np.argsort(key, kind="stable"), stretches, turn)) not in seen:
                seen.add(sharing)
                yield sharing


def _strides(lives_s: Floats) -> list[tuple[tuple[int, ...], Ints]]:
    """Chains of factors, each with how many of them make up each sensor's stride. The fewest visits come first."""
    shortest_s = lives_s.min()
    options: dict[bytes, tuple[float, tuple[int, ...], Ints]] = {}
    typical_s = np.quantile(lives_s[np.isfinite(lives_s)], (0.3, 0.6), method="lower")
    for factors in _CHAINS:
        strides = np.array([1, *accumulate(factors, int.__mul__)])
        # Cycles that come a little more often than the hungriest sensor needs may let many others skip more of them.
        fitting_s = (typical_s[:, None] / strides).ravel()
        for spacing_s in (shortest_s, *fitting_s[(fitting_s < shortest_s) & (fitting_s > 0.7 * shortest_s)]):
            levels = np.searchsorted(strides, lives_s / spacing_s * _ROUNDING, "right") - 1
            if levels.max() == len(factors):
                # A cycle costs something however few its sensors are, and fewer cycles are simpler.
                visits = ((1 / strides[levels]).sum() + 0.02 * len(lives_s)) / spacing_s * strides[-1] ** 0.02
                options.setdefault(strides[levels].tobytes(), (visits, factors, levels))
    return [option[1:] for option in sorted(options.values(), key=lambda option: option[0])[:_MOST_CHAINS]]


def _share(factors: tuple[int, ...], levels: Ints, order: Ints, stretches: int, turn: float) -> Sharing:
    """With no `stretches`, neighbours in the order go to different cycles. `turn` moves the cuts along the order."""
    count = math.prod(factors)
    strides = np.array([1, *accumulate(factors, int.__mul__)])[levels[order]]
    weights = (strides > 1) / strides
    place = ((np.cumsum(weights) - weights / 2) / weights.sum() * stretches + turn / count) % 1
    if not stretches:
        for stride in np.unique(strides):
            place[strides == stride] = (np.arange((strides == stride).sum()) + 0.5) % stride / stride
    # The digits of a place, first to last, are those of its cycle's number, last to first.
    first, unit = np.zeros(len(order), np.intp), 1
    for factor in factors:
        digit, place = np.divmod(place * factor, 1)
        first, unit = first + unit * digit.astype(np.intp), unit * factor
    return tuple(tuple(sorted(order[(number - first) % strides == 0].tolist())) for number in range(count))
