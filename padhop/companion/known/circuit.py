"""The equivalent circuit of a cell, which both of the pack's filters use.

It is a Thevenin circuit: a resting voltage that follows the charge, a resistor, and two resistor-capacitor pairs. A
*load* is a current, over that of a hover at the nominal voltage, and is negative while charging. A *sag* is the voltage
across a resistor at a load of 1. Times are shares of the vehicle's endurance, since a pack that is built to be emptied
quickly also settles quickly.
"""

import math
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats

FAST_SAG, SLOW_SAG = 0.35, 0.3
"""The usual sags of the two pairs, as multiples of the resistor's own."""
WHOLE_SAG = 1 + FAST_SAG + SLOW_SAG
SAG_PER_K = 0.04
"""A cell's sag grows by this share for each degree that it cools."""

_FAST_SPAN, _SLOW_SPAN = 0.09, 0.3


class Lags(NamedTuple):
    """The load as each of the two pairs has followed it so far."""

    fast: float = 0.0
    slow: float = 0.0

    def after(self, load: float, span: float) -> "Lags":
        return Lags(
            load + (self.fast - load) * math.exp(-span / _FAST_SPAN),
            load + (self.slow - load) * math.exp(-span / _SLOW_SPAN),
        )


def catching_up(span: float) -> tuple[float, float]:
    """How much of the way to a new load each pair goes in this time."""
    return Lags().after(1.0, span)


def bell(points: Floats, middle: float, spread: float) -> Floats:
    """The probability of each point of a grid under a normal distribution."""
    return normalised(-0.5 * ((points - middle) / spread) ** 2 + np.log(np.gradient(points)))


def normalised(log_odds: Floats) -> Floats:
    odds: Floats = np.exp(log_odds - log_odds.max())
    return odds / float(odds.sum())


def mean_and_spread(values: Floats, odds: Floats) -> tuple[float, float]:
    mean = float((odds * values).sum() / odds.sum())
    return mean, math.sqrt((odds * (values - mean) ** 2).sum() / odds.sum())
