"""What a network stands, in words. The terminal and the report share them."""

from planner.errors import listed
from planner.tolerance import CriticalPad, Tolerance


def stands(tolerance: Tolerance) -> str:
    return (
        f"{tolerance.wind_mps:.1f} m/s of wind from any side, or a loss of {tolerance.battery_loss:.1%} of the battery"
    )


def critical_pads(tolerance: Tolerance, most: int = 10) -> str:
    return listed([f"{pad.id} ({_harm(pad)})" for pad in tolerance.critical_pads], most) or "none"


def _harm(pad: CriticalPad) -> str:
    harms = [f"cuts off {len(pad.sensors):,} sensor{'s' * (len(pad.sensors) != 1)}"] if pad.sensors else []
    return " and ".join(harms + ["strands a vehicle that is beyond it"] * bool(pad.stations))
