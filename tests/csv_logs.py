"""A logbook's flights as CSV logs. Each column is a heading and a function of a row."""

from tests.fields import CANBERRA
from tests.logbook import VOLTS

FOOT_M = 0.3048
GROUND_M = 500

TIME = {"time_s": lambda row: round(row.time_s, 2)}
PLACE = {"latitude": lambda row: round(row.lat_deg, 8), "longitude": lambda row: round(row.lon_deg, 8)}
HEIGHT = {"height_m": lambda row: round(row.altitude_m - GROUND_M, 2)}
PACK = {"voltage_v": lambda _: VOLTS, "current_a": lambda row: round(row.power_w / VOLTS, 2)}
PLAIN = TIME | PLACE | HEIGHT | PACK


def east_m(row):
    return round(float(CANBERRA.project(row.lat_deg, row.lon_deg)[0]), 2)


def north_m(row):
    return round(float(CANBERRA.project(row.lat_deg, row.lon_deg)[1]), 2)


def csv_text(rows, columns=PLAIN):
    lines = [list(columns), *([str(value(row)) for value in columns.values()] for row in rows)]
    return "".join(",".join(cells) + "\n" for cells in lines)


def csv_log(path, rows, columns=PLAIN):
    path.write_text(csv_text(rows, columns))
    return path
