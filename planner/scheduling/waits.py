"""The longest waits between cycles that leave every sensor its headroom.

For a given period, each rule is a limit on the difference between two cycles' starts. Such limits can all be kept
unless they form a negative loop, which the Floyd-Warshall algorithm finds. A longer period is never easier, so the
longest is found by bisection.
"""

from collections.abc import Sequence

import numpy as np

from planner.arrays import Floats
from planner.model.cycle import Cycle
from planner.scheduling.timeline import Visits, least_waits_s, offsets_s

_BISECTIONS = 24
# Keeps rounding from taking the headroom just below what was asked for.
_SPARE = 1 + 1e-7


def longest_waits(
    cycles: Sequence[Cycle], visits: Sequence[Visits], lives_s: Floats, wanted: float
) -> tuple[list[float], float]:
    """The wait after each cycle, and the headroom. Where `wanted` is out of reach, the waits are the least possible."""
    count, least_s = len(cycles), np.array(least_waits_s(cycles))
    lengths_s = least_s + [cycle.delay_s for cycle in cycles]
    node = np.concatenate([each.node for each in visits])
    order = np.argsort(node, kind="stable")
    node, at = node[order], np.repeat(np.arange(count), [len(each.node) for each in visits])[order]
    offset_s = np.concatenate(list(map(offsets_s, cycles, visits)))[order]
    # Each visit is followed by the sensor's next, and its last by its first in the next period.
    wraps = np.diff(node, append=-1) != 0
    following = np.where(wraps, np.searchsorted(node, node), np.arange(len(node)) + 1)

    def headroom(starts_s: Floats, period_s: float) -> float:
        times_s = starts_s[at] + offset_s
        return float((lives_s[node] / (times_s[following] - times_s + wraps * period_s)).min())

    def starts_within(period_s: float) -> Floats | None:
        most_s = np.full((count, count), np.inf)
        allowed_s = lives_s[node] / (wanted * _SPARE) - offset_s[following] + offset_s - wraps * period_s
        np.minimum.at(most_s, (at, at[following]), allowed_s)
        earlier = np.arange(count)
        np.minimum.at(most_s, ((earlier + 1) % count, earlier), (earlier == count - 1) * period_s - lengths_s)
        for via in range(count):
            most_s = np.minimum(most_s, most_s[:, via, None] + most_s[via])
        # Halfway between the earliest starts and the latest, which spreads the waits.
        return None if most_s.diagonal().min() < 0 else np.append(0, (most_s[0] - most_s[:, 0])[1:] / 2)

    starts_s, low_s = np.cumsum(lengths_s) - lengths_s, float(lengths_s.sum())
    if headroom(starts_s, low_s) > wanted * _SPARE:
        high_s = count * float(lives_s.min()) / wanted
        for _ in range(_BISECTIONS):
            if (found_s := starts_within(middle_s := (low_s + high_s) / 2)) is None:
                high_s = middle_s
            else:
                starts_s, low_s = found_s, middle_s
    added_s = np.diff(starts_s, append=low_s) - lengths_s
    return (least_s + np.where(added_s > 1e-6, added_s, 0)).tolist(), headroom(starts_s, low_s)
