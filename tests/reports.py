"""Cycles, flights and a page reader that the tests of the report and the maps share."""

import json
from dataclasses import replace
from html.parser import HTMLParser

from padhop.companion.fly import fly, search_at_once
from padhop.simulators.builtin.vehicle import BuiltinVehicle
from padhop.state.journal import StateFolder
from planner.formats.profile import load_vehicle
from planner.model.conditions import Conditions
from planner.model.zones import Zone, Zones
from tests.fields import CANBERRA, cycle_along, field

HOSTILE = {
    "p0": "</script><script>window.broken=1</script>",
    "p1": "\"'><img src=x onerror=window.broken=1>",
    "s1": "</svg></td>]]><!--<b>&amp;",
    "s2": "$data ${map} $$ {0} \u2028 测点",
}
POND = Zone("pond", (((150, -60), (150, 60), (250, 60), (250, -60)), ((190, -10), (210, -10), (200, 10))))


def small_quad():
    """About 2.5 km on a battery, and quick to recharge, so that a simulated cycle is short."""
    return replace(
        load_vehicle("field-quad"),
        charge_curve=None,
        battery_j=200_000,
        pad_power_w=20_000,
        pad_overhead_s=2,
        capacity_known=True,
    )


def two_sorties(origin=CANBERRA, conditions=None):
    network = field([(400, 0), (400, 400), (0, 900)], pads=[(400, 900)], origin=origin)
    return cycle_along(network, "p0 s1 s2 p1 s3 p0", small_quad(), conditions)


def around_a_pond(*others):
    return two_sorties(conditions=Conditions(zones=Zones((POND, *others))))


def with_hostile_ids(cycle):
    def named(name):
        return HOSTILE.get(name, name)

    sites = tuple(replace(site, id=named(site.id)) for site in cycle.network.sites)
    sorties = tuple(
        replace(sortie, start=named(sortie.start), end=named(sortie.end), sensors=tuple(map(named, sortie.sensors)))
        for sortie in cycle.sorties
    )
    vehicle = replace(cycle.vehicle, name=HOSTILE["p0"])
    return replace(cycle, network=replace(cycle.network, sites=sites), sorties=sorties, vehicle=vehicle)


def flown(cycle, folder, consumption=1.0):
    vehicle = BuiltinVehicle(cycle)
    vehicle.pilot.airframe.consumption = consumption
    with StateFolder(folder, cycle) as state:
        return fly(cycle, vehicle.link(), state=state, improve=search_at_once)


class Page(HTMLParser):
    """A report as a viewer without scripts has it: `elements`, visible `text`, `rows` by table, and its `data`."""

    def __init__(self, path):
        super().__init__()
        self.elements, self.text, self.rows = [], "", {}
        self._open, self._section = None, None
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.elements.append((tag, attributes))
        self._open = (tag, attributes.get("id"))
        if tag == "section":
            self._section = attributes.get("id")
        elif tag == "tbody":
            self.rows[self._section] = []
        elif tag == "tr" and self._section in self.rows:
            self.rows[self._section].append([])

    def handle_endtag(self, tag):
        self._open = None

    def handle_data(self, text):
        tag, name = self._open or (None, None)
        if name == "data":
            self.data = json.loads(text)
        elif tag not in ("script", "style"):
            self.text += text + "\n"
            if tag in ("td", "button") and self._section in self.rows:
                self.rows[self._section][-1].append(text)

    def element(self, name):
        return next(attributes for _, attributes in self.elements if attributes.get("id") == name)

    def items(self, index):
        cells = [self.data["words"][word] for word in self.data["sorties"][index]["items"]]
        return [tuple(cells[at : at + 4]) for at in range(0, len(cells), 4)]
