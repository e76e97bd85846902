"""A simulated pack whose monitor reports to the estimate, so that a test can set the two side by side."""

from dataclasses import replace

from mavlink_export.codec import mav
from padhop.companion.known.pack import Pack
from padhop.simulators.builtin.charger import Charger
from padhop.simulators.builtin.pack import TruePack
from planner.formats.profile import load_vehicle
from planner.model.power import MeasuredPower

# Ten seconds of hover, or of charging, are 1% of the battery.
BATTERY_J, HOVER_W, CELLS = 500_000, 500, 6
NEW = replace(load_vehicle("field-quad"), battery_j=BATTERY_J, power=MeasuredPower(HOVER_W, ((10, HOVER_W),)))
VEHICLE = replace(NEW, capacity_known=True)
NO_COUNTERS = {"counter_j": None, "counter_mah": None}
NO_CURRENT = {"current_a": None, **NO_COUNTERS}


def status(voltage_v=None, current_a=None, counter_j=None, counter_mah=None, share=None, number=0, **fields):
    """A BATTERY_STATUS, in which None is unknown. `fields` are the message's own."""

    def whole(value, scale):
        return -1 if value is None else round(value * scale)

    voltages = [65_535 if voltage_v is None else round(voltage_v * 1_000), *[65_535] * 9]
    drawn = whole(current_a, 100), whole(counter_mah, 1), whole(counter_j, 0.01)
    message = mav.MAVLink_battery_status_message(number, 0, 0, 32_767, voltages, *drawn, whole(share, 100))
    for name, value in fields.items():
        setattr(message, name, value)
    return message


class Bench:
    """The monitor has a voltage, a current that does not show a charge, and both counters.

    `reports` holds what it says in place of the truth: arguments of `status`, or functions that give them.
    """

    def __init__(self, share=1.0, capacity=1.0, vehicle=VEHICLE, step_s=5, **reports):
        self.vehicle, self.truth, self.pack = vehicle, TruePack(vehicle, CELLS), Pack(vehicle)
        self.charger = Charger(vehicle)
        self.truth.swap(share, capacity * BATTERY_J)
        self.reports, self.step_s, self.silent = reports, step_s, False
        self.time_s = self.counter_j = self.counter_mah = 0.0
        self.voltage_error_v = 0.0
        """Of one cell."""
        self.most_excess = -1.0
        """The most by which the estimate has been sure of more than the pack held."""

    @property
    def sure(self):
        """This and all other charges here are shares of the profile's battery."""
        return self.pack.sure_j / BATTERY_J

    @property
    def held(self):
        return self.truth.left_j / BATTERY_J

    @property
    def full(self):
        return self.pack.full_j / BATTERY_J

    def rest(self, time_s=5, idle_w=0):
        return self._pass(time_s, lambda: self.truth.draw(idle_w, self.step_s), armed=False)

    def charge(self, time_s, power_w=500):
        self.charger.power_w = power_w
        self.charger.start_over(wait_s=0)
        return self._pass(time_s, lambda: self.charger.feed(self.truth, 0, self.step_s), armed=False)

    def fly(self, time_s, load=1.0, airborne=True):
        return self._pass(time_s, lambda: self.truth.draw(load * HOVER_W, self.step_s), True, airborne)

    def land(self):
        """The motors idle for a moment before they stop."""
        step_s, self.step_s = self.step_s, 0.5
        self.fly(2, load=0, airborne=False).rest(0.5)
        self.step_s = step_s
        return self

    def sortie(self, time_s):
        return self.rest().fly(time_s).rest()

    def unheard(self, action, *arguments):
        self.silent = True
        action(*arguments)
        self.silent = False
        return self

    def reboot(self):
        self.counter_j = self.counter_mah = 0.0
        self.pack.rebooted()
        return self

    def restart(self, memory=None, launched=False):
        """The supervisor starts again, from what it journalled."""
        memory, self.pack = memory or self.pack.memory(), Pack(self.vehicle)
        self.pack.recall(memory, launched)
        return self

    def _pass(self, time_s, step, armed, airborne=False):
        for _ in range(round(time_s / self.step_s)):
            step()
            power_w, voltage_v = max(0.0, self.truth.power_w), self.truth.voltage_v
            self.time_s += self.step_s
            self.counter_j += power_w * self.step_s
            self.counter_mah += power_w / voltage_v * self.step_s / 3.6
            if not self.silent:
                fields = {"voltage_v": voltage_v + CELLS * self.voltage_error_v, "current_a": power_w / voltage_v}
                fields |= {"counter_j": self.counter_j, "counter_mah": self.counter_mah}
                fields |= {name: value(self) if callable(value) else value for name, value in self.reports.items()}
                self.pack.update(status(**fields), self.time_s, armed, airborne)
                self.most_excess = max(self.most_excess, self.sure - self.held)
        return self
