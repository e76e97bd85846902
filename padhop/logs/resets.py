"""Taking an estimator's resets out of a track. In a reset the position jumps, and the vehicle has not moved."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from planner.arrays import Floats

# A jump is a burst of speed that is over in much less than this, and far faster than what comes before and after it.
_AROUND_S = 3.0
_BURST_MPS = {"across": 10.0, "vertical": 4.0}
_AXES = {"across": slice(0, 2), "vertical": slice(2, 3)}
_LEAST_JUMP_M = 1.5


def without_resets(position_m: Floats, step_s: float) -> tuple[Floats, int]:
    """Evenly timed rows of east, north and up, joined up across each jump, and the number of jumps."""
    steps_m, reach = np.diff(position_m, axis=0), round(_AROUND_S / step_s)
    windows = sliding_window_view(np.pad(steps_m, ((reach, reach), (0, 0)), mode="reflect"), 2 * reach + 1, axis=0)
    excess_m = steps_m - np.median(windows, axis=2)
    jumps_m = np.zeros_like(steps_m)
    for way, axes in _AXES.items():
        excess_mps = np.linalg.norm(excess_m[:, axes], axis=1) / step_s
        edges = np.flatnonzero(np.diff(excess_mps > _BURST_MPS[way], prepend=False, append=False))
        for start, end in edges.reshape(-1, 2).tolist():
            # Resampling leaves a part of the jump in the step to either side.
            span = slice(max(0, start - 1), end + 1)
            # A pilot's dash is as fast, but it builds up and dies down.
            beside_mps = excess_mps[[max(0, start - 2), min(end + 1, len(steps_m) - 1)]]
            is_abrupt = beside_mps.min() < excess_mps[start:end].max() / 3
            if is_abrupt and np.linalg.norm(excess_m[span, axes].sum(axis=0)) >= _LEAST_JUMP_M:
                jumps_m[span, axes] = excess_m[span, axes]
    count = np.count_nonzero(np.diff(jumps_m.any(axis=1), prepend=False, append=False)) // 2
    return position_m - np.vstack([np.zeros(3), jumps_m.cumsum(axis=0)]), int(count)
