"""A small cycle on the built-in vehicle, with a calendar and a forecast."""

from dataclasses import replace
from datetime import UTC, datetime

from benchmarks.season import TrueHour, write_forecast
from benchmarks.trial import Trial

MIDNIGHT_S = datetime(2027, 3, 1, tzinfo=UTC).timestamp()
HOUR_S = 3_600
CALM = TrueHour(wind_mps=0, from_deg=0, gust_mps=0, rain_mm=0, temperature_c=10)


class DatedTrial(Trial):
    """It starts so many hours after midnight UTC on 1 March 2027."""

    def __init__(self, cycle, folder, at_h=0.0, **options):
        super().__init__(cycle, folder / "state", **options)
        self.start_s, self.forecast = MIDNIGHT_S + at_h * HOUR_S, folder / "forecast.json"
        self.options["clock"] = lambda: self.now_s

    @property
    def now_s(self):
        return self.start_s + self.vehicle.time_s

    def hours_of(self, kind):
        return [(event["unix_s"] - MIDNIGHT_S) / HOUR_S for event in self.events(kind)]

    def at_hour(self, hour, action):
        self.when(lambda: self.now_s >= MIDNIGHT_S + hour * HOUR_S, action)

    def reasons(self):
        return " / ".join(event["reason"] for kind in ("waiting", "blocked") for event in self.events(kind))

    def set_forecast(self, spells=(), usual=CALM):
        """`spells` has the changes for some hours, by their number."""
        hours = [replace(usual, **dict(spells).get(hour, {})) for hour in range(72)]
        write_forecast(self.forecast, hours, MIDNIGHT_S, self.now_s)
        self.options["weather"] = self.forecast
