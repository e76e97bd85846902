"""How well a profile predicts the logged flights."""

from itertools import groupby

from padhop.calibration.draft import Draft
from padhop.calibration.result import FlightFit


def judge(draft: Draft) -> list[FlightFit]:
    fits = []
    for flight, group in groupby(draft.legs, lambda leg: leg.track.flight):
        own = list(group)
        planned_s, planned_j = draft.predict(own).sum(axis=0).tolist()
        time_s = sum(leg.time_s for leg in own)
        energy_j = None if flight.drawn is None else sum(leg.energy_j for leg in own)
        fits.append(
            FlightFit(
                flight.log,
                flight.lifts_off and flight.touches_down,
                len(own),
                sum(leg.distance_m for leg in own),
                time_s,
                time_s / max(planned_s, 1) - 1,
                energy_j,
                None if energy_j is None else energy_j / max(planned_j, 1) - 1,
            )
        )
    return fits


def time_errors(draft: Draft) -> list[float]:
    return [flight.time_error for flight in judge(draft)]


def energy_errors(draft: Draft) -> list[float]:
    """Of the flights whose energy is known."""
    return [flight.energy_error for flight in judge(draft) if flight.energy_error is not None]
