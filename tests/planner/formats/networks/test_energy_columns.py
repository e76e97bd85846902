"""Capacities, drains and charging powers in the units of data sheets."""

import json
import math

import pytest
from pytest import approx

from planner import InputError, ReadOptions, read_network


def sites(headings, *rows):
    return "\n".join([f"id,x,y,{headings}", *(f"s{at},{at}00,0,{row}" for at, row in enumerate(rows, 1))])


def figures(network):
    return [(site.capacity_j, site.drain_w, site.charge_w) for site in network.sites]


@pytest.mark.parametrize(
    ("headings", "row", "capacity_j"),
    [
        ("battery_wh", "11", 39_600),
        ("BatteryWh", "11", 39_600),
        ("Battery capacity [kJ]", "2.5", 2_500),
        ("capacity_mwh", "500", 1_800),
        ("battery_kwh", "0.1", 360_000),
        ("Battery (mAh),voltage", "3000,3.7", 39_960),
        ("mAh,V", "3000,3.7", 39_960),
        ("capacity_ah,battery_v", "7,12", 302_400),
        ("capacity_mah,battery_mv", "3000,3700", 39_960),
        ("battery,Voltage", "3000 mAh,3.7 V", 39_960),
        ("battery,battery_unit,volts", "3000,mAh,3.7", 39_960),
        ("capacity_mah,battery_voltage,nominal_voltage", "3000,4.1,3.7", 39_960),
        ("capacity_mah,battery,voltage", "3000,85%,3.7", 39_960),
        ("capacity_j,units", "900,kWh", 900),
    ],
)
def test_a_capacity_becomes_joules(read, caplog, headings, row, capacity_j):
    assert figures(read(sites(headings, row))) == [(approx(capacity_j), None, None)]
    assert not caplog.messages


@pytest.mark.parametrize(
    ("headings", "row", "drain_w"),
    [
        ("power_mw", "3", 0.003),
        ("Average power (µW)", "250", 0.00025),
        ("current_ua,voltage", "150,3.6", 0.00054),
        ("Current draw (mA),voltage", "2,3.6", 0.0072),
        ("drain_a,voltage", "0.5,12", 6),
        ("consumption", "40 uW", 0.00004),
        ("consumption,voltage", "150 µA,3.6 V", 0.00054),
        ("consumption", "2.4 Wh/day", 0.1),
        ("consumption", "864 J per day", 0.01),
        ("Consumption (mAh/day),voltage", "24,3.7", 0.0037),
        ("drain_j_per_day", "864", 0.01),
        ("daily_energy_wh", "2.4", 0.1),
        ("Daily consumption", "2.4 Wh", 0.1),
        ("drain_w,units", "2,mA", 2),
        ("drain_w,power_unit", "2,PSU-3", 2),
    ],
)
def test_a_drain_becomes_watts(read, headings, row, drain_w):
    assert figures(read(sites(headings, row))) == [(None, approx(drain_w), None)]


@pytest.mark.parametrize(("heading", "cell"), [("charge_w", "5"), ("max_charge_mw", "5000"), ("Charging power", "5 W")])
def test_a_charging_power_becomes_watts(read, heading, cell):
    assert figures(read(sites(heading, cell, ""))) == [(None, None, 5), (None, None, None)]


def test_repeated_rows_keep_the_slowest_charge(read, caplog):
    assert figures(read("id,x,y,charge_w\na,0,0,5\na,0,0,2")) == [(None, None, 2)]
    assert "differ in charge; took the smallest" in caplog.text


def test_decimal_commas_and_a_row_of_units(read):
    network = read("id;x;y;Battery;Voltage;Draw\n;m;m;mAh;V;mA\na;0;0;3.000;3,7;2")
    assert figures(network) == [(39_960, 0.0074, None)]


def test_maps_carry_the_same_columns(read):
    properties = {"id": "a", "battery_mah": 3000, "voltage": 3.7, "drain_mw": 2, "charge_w": 5}
    point = {"type": "Feature", "properties": properties, "geometry": {"type": "Point", "coordinates": [8.5, 47.4]}}
    data = "".join(f'<Data name="{key}"><value>{value}</value></Data>' for key, value in properties.items())
    placemark = f"<ExtendedData>{data}</ExtendedData><Point><coordinates>8.5,47.4</coordinates></Point>"
    for content in (json.dumps(point), f"<kml><Placemark>{placemark}</Placemark></kml>"):
        assert figures(read(content)) == [(39_960, 0.002, 5)]


def test_a_workbook_carries_the_same_columns(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["id", "x", "y", "Battery (mAh)", "Voltage", "charge_w"])
    book.active.append(["a", 0, 0, 3000, 3.7, 5])
    book.save(tmp_path / "sites.xlsx")
    assert figures(read_network(tmp_path / "sites.xlsx")) == [(39_960, None, 5)]


@pytest.mark.parametrize(
    ("headings", "rows", "fault"),
    [
        ("capacity_mah", ["3000"], r"column 4 \('capacity_mah'\): .* needs the battery's voltage; .*--sensor-volts"),
        ("battery_wh,current_ua", ["11,150"], r"column 5 \('current_ua'\): a drain .* needs the battery's voltage"),
        ("battery,solar_v", ["3000 mAh,6"], r"column 4 \('battery'\): .* --columns voltage=COLUMN"),
        ("battery_mah,voltage", ["3000,3.7", "3000,"], r"fill column 5 \('voltage'\) at line 3"),
        ("battery_mah,voltage", ["3000,3700"], r"line 2, column 5 .*: 3700 V is not between 0.5 and 100 V"),
        ("battery_mah,voltage", ["3000,0"], "0 V is not between"),
        ("battery_mah,voltage", ["3000,low"], r"column 5 \('voltage'\): 'low' is not a number"),
        ("battery_mah,voltage,battery_v", ["3000,5,3.7"], "voltage could be column 5 .*, column 6"),
        ("battery_wh,battery_kj", ["11,40"], "capacity could be column 4 .*, column 5 .*--columns capacity=4"),
        ("battery,voltage", ["3000 mAh,3.7", "85,3.7"], "line 3, .*'85' has no unit, and other rows do"),
        ("drain", ["5 Wh"], "known unit of drain: 'Wh'"),
        ("drain,voltage", ["5 mA/day,3.7"], "known unit of drain: 'mA/day'"),
    ],
)
def test_what_is_missing_or_ambiguous_is_refused(read, headings, rows, fault):
    with pytest.raises(InputError, match=fault):
        read(sites(headings, *rows))


def test_the_flag_serves_the_rows_without_a_voltage(read, caplog):
    content = sites("battery,voltage", "1000 mAh,", "1000 mAh,12", "1 Wh,mains")
    assert [site.capacity_j for site in read(content, sensor_volts=3.7).sites] == [13_320, 43_200, 3_600]
    assert "took the voltage of line 3 from column 5 ('voltage'), not from --sensor-volts" in caplog.text
    network = read(content, sensor_volts=3.7, columns={"voltage": "none"})
    assert [site.capacity_j for site in network.sites] == [13_320, 13_320, 3_600]


def test_the_command_line_takes_the_voltage(padhop, tmp_path):
    (path := tmp_path / "mah.csv").write_text(sites("capacity_mah,drain_ma", "3000,1"))
    assert padhop("unpack", str(path)).code == 2
    assert "s1,sensor,100,0,39960,0.0037" in padhop("unpack", str(path), "--sensor-volts", "3.7").out


def test_a_voltage_that_nothing_needs_is_pointed_out(read, caplog):
    assert figures(read(sites("battery_wh", "1"), sensor_volts=3.7)) == [(3_600, None, None)]
    assert "--sensor-volts was not used" in caplog.text


@pytest.mark.parametrize("volts", [0, -3.7, 3_700, math.nan])
def test_an_impossible_voltage_is_refused(volts):
    with pytest.raises(InputError, match=r"--sensor-volts has .*, but takes 0.5 to 100 V"):
        ReadOptions(sensor_volts=volts)


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("battery", "85%"),
        ("battery", "3.9 V"),
        ("battery", "LiPo"),
        ("Battery (%),battery_level,Capacity (%)", "85,85,85"),
        ("battery_voltage,voltage", "3.9,low"),
        ("tx_power_dbm", "14"),
        ("power", "14 dBm"),
        ("power,current_depth", "solar,2"),
    ],
)
def test_levels_and_radios_are_left_alone(read, caplog, headings, row):
    assert figures(read(sites(headings, row))) == [(None, None, None)]
    assert not caplog.messages


def test_one_warning_names_every_other_column_of_energy_or_power(read, caplog):
    unread = ["harvest_mw", "solar_w", "battery", "consumption", "tx_power_mw", "sleep_current_ua", "drain_mah", "pv"]
    assert figures(read(sites(",".join(unread), "2,5,85,3,25,4,9,5 W"))) == [(None, None, None)]
    (warning,) = caplog.messages
    assert all(f"column {number} ('{name}')" in warning for number, name in enumerate(unread, 4))


@pytest.mark.parametrize(
    ("headings", "row", "capacity_j"),
    [("battery_wh,capacity_j", "11,900", 900), ("capacity_mah,battery_wh", "9,1", 3600)],
)
def test_of_two_capacities_the_more_direct_is_taken_and_the_other_named(read, caplog, headings, row, capacity_j):
    assert figures(read(sites(headings, row))) == [(capacity_j, None, None)]
    (warning,) = caplog.messages
    assert "energy or power in column 4" in warning and "the capacity is from column 5" in warning


def test_columns_that_the_user_names_keep_their_units(read, caplog):
    content = sites("Akku mAh,U,Type A (mW),battery_wh", "1000,3.7,2,11")
    assert figures(read(content, columns={"capacity": 4, "voltage": "U", "drain": 6})) == [(13_320, 0.002, None)]
    assert not caplog.messages
    with pytest.raises(InputError, match=r"column 7 \('battery_wh'\): its heading has no unit of drain"):
        read(content, columns={"drain": 7})
