"""A pack on the ground: what it is sure to hold, and whether a PAD is charging it, has stopped, or never began."""

from typing import NamedTuple

import numpy as np

from padhop.companion.known.charge_filter import ChargeFilter
from padhop.companion.known.circuit import WHOLE_SAG, Lags
from padhop.companion.known.discharge_filter import Start
from padhop.companion.known.monitors import PackReading
from padhop.companion.known.voltage_curves import curves_of
from planner.model.chemistry import CHEMISTRIES, FULL, TAPER_FROM
from planner.model.vehicle import Vehicle

RUN_DOWN = 0.05
"""A pack that has fallen by this share on a station is no longer being charged."""

# A cell's voltage that moves by less is noise.
_RISE_V, _DROP_V = 0.008, 0.02
# What is added to a reading that is so far below a full cell's. A charger's full voltage is more exact than the
# sensor that reads it.
_BELOW_FULL_V, _ALLOWANCE_V = (0.0, 0.015, 0.05), (0.0, 0.015, 0.0)
# After a flight the voltage creeps back up for about this long.
_RECOVERY_S = 90.0
# The filter takes a step in each such share of the time that a PAD needs for a whole charge.
_STEP = 0.002
# A rise by this share is progress, and one by the second shows that the PAD works.
_PROGRESS, _CHARGED = 0.001, 0.12
# A negative current below this share of the PAD's may be the sensor's offset.
_LEAST_SEEN = 0.2
# A percentage that follows the voltage wavers by one.
_PERCENT_NOISE = 0.015
# The filter can start again, with a PAD's learned power, until the pack has gained this share.
_BARELY_BEGUN = 0.02
# A PAD's power counts as measured once it is known to within this share.
_LEARNED_SPREAD = 0.15


class Arrival(NamedTuple):
    """What is known of the pack as the watch begins. `capacity` is a share of the profile's battery."""

    share: float
    doubt: float = 0.0
    capacity: float = 1.0
    sag_v: float | None = None
    lags: Lags = Lags()


class Refill:
    """Shares are of what this pack holds when full, and voltages are a cell's.

    `share` is what the pack is sure to hold, and `doubt` how much more it probably holds.
    """

    def __init__(self, vehicle: Vehicle, arrival: Arrival) -> None:
        self.share, self.doubt = arrival.share, arrival.doubt
        self.first_share = self.share
        self.ceiling = 1.0
        """What the present voltage would prove, if it were the pack's own."""
        self.watched_s = 0.0
        self.still_s = 0.0
        """How long nothing has shown the charge rising."""
        self.flat_s = 0.0
        """How long neither the voltage nor the autopilot's percentage has risen."""
        self.full_s = 0.0
        """How long it has counted as full."""
        self.is_since_the_landing = True
        self.has_charged = False
        self._vehicle, self._curves, self._arrival = vehicle, curves_of(vehicle.chemistry), arrival
        self._full_j = arrival.capacity * vehicle.battery_j
        self._sag_v = arrival.sag_v or CHEMISTRIES[vehicle.chemistry].usual_sag_v / WHOLE_SAG
        self._least = self._highest = self._marked_share = arrival.share
        self._first_most = arrival.share + 2 * arrival.doubt
        self._peak_v: float | None = None
        self._voltage_v: float | None = None
        self._has_dropped = self._is_falling = False
        self._marked_percent, self._unfiltered_s, self._at_rest = 1.0, 0.0, 0.0
        self._learned_w: float | None = None
        self._built: ChargeFilter | None = None

    @property
    def fallen(self) -> float:
        """From the most that it has held on this station."""
        return self._highest - self.share

    @property
    def pad_power_w(self) -> float:
        return self._filter.pad_load[0] * self._vehicle.power.hover_w

    @property
    def learned_power_w(self) -> float | None:
        """The PAD's, if this charge has shown it."""
        return self.pad_power_w if self.has_charged and self._filter.pad_load[1] < _LEARNED_SPREAD else None

    @property
    def start(self) -> Start:
        """For a flight that begins now."""
        likely = max(self.share, self._filter.likely)
        return Start(likely, likely - self.share, self._voltage_v, self._filter.load, self._filter.lags)

    def expect_a_pad(self, learned_w: float | None) -> None:
        """The station is known only some seconds after the landing."""
        if learned_w != self._learned_w and self.share <= self.first_share + _BARELY_BEGUN:
            self._learned_w, self._built = learned_w, None

    def expect_a_charge(self) -> None:
        self.still_s = self.flat_s = 0.0

    def after_a_gap(self, voltage_v: float, earlier_v: float | None) -> None:
        """The pack was not watched, and may be another one. `earlier_v` is its voltage when `share` was known."""
        curves, vehicle, sure_v = self._curves, self._vehicle, self._believed_v(voltage_v)
        self._at_rest = at_rest = curves.least_share(sure_v)
        if earlier_v is None or voltage_v < earlier_v - _DROP_V:
            self.share = min(self.share, at_rest)
        lift_v = WHOLE_SAG * self._sag_v * vehicle.peak_pad_power_w / vehicle.power.hover_w
        on_a_charger = min(curves.least_share(sure_v - lift_v), at_rest - (1 - TAPER_FROM))
        self.share = min(max(self.share, on_a_charger), curves.most_share(voltage_v))
        self.doubt = max(0.0, at_rest - self.share)
        self._least = self._highest = self._marked_share = self.first_share = self.share
        self._peak_v, self._first_most, self.is_since_the_landing = voltage_v, self.share + self.doubt, False
        self._built = None

    def by_voltage(self, voltage_v: float, reading: PackReading, step_s: float) -> None:
        self._voltage_v = voltage_v
        self._unfiltered_s += step_s
        self.flat_s += step_s
        if self._peak_v is None or voltage_v > self._peak_v + _RISE_V:
            self._peak_v, self.flat_s, self._is_falling = voltage_v, 0.0, False
        elif voltage_v < self._peak_v - _DROP_V:
            # The charger has let go or stepped down, the pack was changed, or the higher reading was false.
            self._peak_v, self._has_dropped, self._is_falling = voltage_v, True, True
        elif self._unfiltered_s < _STEP * self._full_j / self._vehicle.peak_pad_power_w:
            self._note_progress(reading, step_s)
            return
        self._filter_a_step(voltage_v, reading.power_w or 0.0)
        self._note_progress(reading, step_s)

    def by_percentage(self, reading: PackReading, step_s: float) -> None:
        """Where the voltage tells nothing, only a percentage that is seen to rise counts."""
        self.flat_s += step_s
        if reading.share is not None and reading.share > self._marked_percent:
            self.share = self._least = max(self.share, reading.share)
        self._note_progress(reading, step_s)

    @property
    def _filter(self) -> ChargeFilter:
        if self._built is None:
            load = (self._learned_w or self._vehicle.peak_pad_power_w) / self._vehicle.power.hover_w
            self._built = ChargeFilter(
                self._curves,
                self._least,
                min(1.0, self._first_most) - min(self._least, self._first_most),
                self._arrival.lags,
                (self._sag_v, self._arrival.sag_v is not None),
                (load, self._learned_w is not None),
            )
        return self._built

    def _filter_a_step(self, voltage_v: float, power_w: float) -> None:
        vehicle, bank, sure_v = self._vehicle, self._filter, self._believed_v(voltage_v)
        step_s, self._unfiltered_s = self._unfiltered_s, 0.0
        self.ceiling = self._curves.least_share(sure_v)
        most = self._curves.most_share(voltage_v) if self.watched_s > _RECOVERY_S else 1.0
        most = self.ceiling if self._is_falling else most
        # The monitor shows the electronics whether or not a charger feeds them, and then the voltage does not fall.
        drawn = min(max(0.0, power_w) * step_s / self._full_j, max(0.0, self.share - self.ceiling))
        self._least = min(self._least - drawn, most)
        bank.limit(drawn, most)
        bank.charge(sure_v, step_s * vehicle.power.hover_w / self._full_j)
        if not self._has_dropped and sure_v < self._curves.full_v - _RISE_V:
            is_seen = -power_w > _LEAST_SEEN * vehicle.peak_pad_power_w
            bank.weigh(sure_v, -power_w / vehicle.power.hover_w if is_seen else None)
        self.share = max(self._least, bank.sure, 0.0)
        self._at_rest = min(self._at_rest, self.ceiling)
        self.doubt = max(0.0, bank.likely - self.share, self._at_rest - self.share)

    def _believed_v(self, read_v: float) -> float:
        allowance_v = float(np.interp(self._curves.full_v - read_v, _BELOW_FULL_V, _ALLOWANCE_V))
        is_held = not self._is_falling and (self._peak_v is None or read_v > self._peak_v - _RISE_V / 2)
        return min(self._curves.full_v, read_v + (allowance_v if is_held else 0.0))

    def _note_progress(self, reading: PackReading, step_s: float) -> None:
        if reading.share is not None:
            if reading.share > self._marked_percent + _PERCENT_NOISE or reading.share == 1 > self._marked_percent:
                self._marked_percent, self.flat_s = reading.share, 0.0
            elif reading.share < self._marked_percent - _PERCENT_NOISE:
                self._marked_percent = reading.share
        self.watched_s += step_s
        self.full_s = self.full_s + step_s if self.share >= FULL else 0.0
        self.still_s = min(self.still_s + step_s, self.flat_s)
        if self.share > self._marked_share + _PROGRESS:
            self._marked_share, self.still_s = self.share, 0.0
        self._marked_share, self._highest = min(self._marked_share, self.share), max(self._highest, self.share)
        was_full_here = self._highest >= TAPER_FROM and self.fallen > _CHARGED / 2
        self.has_charged |= was_full_here or self.share > self._first_most + _CHARGED
