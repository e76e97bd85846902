"""The autopilot's clock counts milliseconds since its boot in 32 bits, and so begins again after 49.7 days."""

REBOOT_S = 3.0
"""A clock that steps back by less has only had its packets reordered."""

_WRAP_S = 2**32 / 1_000
# A step across the end of the count that is longer than a flight is more likely a reboot.
_LONGEST_STEP_S = 3_600.0


def step_s(before_s: float, now_s: float) -> float:
    """The time between two readings of the clock. It is negative for a packet that is late, or after a reboot."""
    forward_s = (now_s - before_s) % _WRAP_S
    if forward_s < _LONGEST_STEP_S:
        return forward_s
    return forward_s - _WRAP_S if _WRAP_S - forward_s < _LONGEST_STEP_S else now_s - before_s
