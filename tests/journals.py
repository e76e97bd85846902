"""State folders whose journals are written by hand, for a field whose levels a reader can work out."""

from padhop.state.journal import StateFolder
from tests.fields import cycle_along, field
from tests.schedules import HOUR_S, QUICK, lasting

# Midnight UTC on 1 January 2100. It is ahead of the clock, as a simulated run is, so "now" is a journal's last event.
T0_S = 4_102_444_800.0
FIELD = lasting(field([(300, 0), (0, 300), (-300, 0)]), [10, 20, 40])
"""Its sensors s1, s2 and s3 last 10, 20 and 40 hours."""
CYCLE = cycle_along(FIELD, "p0 s1 s2 s3 p0", QUICK)


def at(hours):
    return T0_S + hours * HOUR_S


def write_journal(folder, *timed, plan=CYCLE):
    """Each of `timed` is the hours since `T0_S`, and an event or a bare record."""
    with StateFolder(folder, plan) as state:
        for hours, event in timed:
            state.append({**(event if isinstance(event, dict) else event.record()), "unix_s": at(hours)})
    return folder
