import zlib
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings

from planner.errors import InputError
from planner.formats.networks import read_network
from planner.formats.phn import pack, unpack
from planner.model.geodesy import LatLon
from planner.model.network import Kind, Network, Site
from tests.damage import damaged
from tests.fields import field

ROOT = Path(__file__).parents[3]
NETWORK = Network(
    (
        Site("Süd", Kind.BASE, 0, 0, 584.25),
        Site("s1", Kind.SENSOR, -1200.5, 300.01, -12.5, 45.5, 0.0002),
        Site("p1", Kind.PAD, 4000, -999_999.99),
    ),
    LatLon(-35.3632621, 149.1652374),
)
DATA = pack(NETWORK)


def sealed(body):
    body = body[:12] + (len(body) + 4).to_bytes(4, "little") + body[16:]
    return body + zlib.crc32(body).to_bytes(4, "little")


def test_the_sample_of_version_1_opens_whole():
    assert read_network(ROOT / "tests/samples/network-v1.phn") == NETWORK


def test_the_sample_of_version_2_opens_whole():
    assert read_network(ROOT / "tests/samples/network-v2.phn").sensors[0].charge_w == 12


def test_a_network_comes_back_unchanged():
    assert unpack(DATA, "a") == NETWORK


def test_positions_are_rounded_to_the_nearest_centimetre():
    assert unpack(pack(field([(1.006, -1.006)], origin=None)), "a") == field([(1.01, -1.01)], origin=None)


def test_two_hundred_sensors_fit_in_3000_bytes():
    assert len(pack(read_network(ROOT / "benchmarks/networks/default-01.csv"))) <= 3000


def test_a_file_cut_anywhere_is_called_truncated():
    for length in range(len(DATA)):
        with pytest.raises(InputError, match="truncated"):
            unpack(DATA[:length], "a")


def test_any_flipped_bit_after_the_version_is_called_damage():
    for bit in range(5 * 8, len(DATA) * 8):
        flipped = (int.from_bytes(DATA, "little") ^ 1 << bit).to_bytes(len(DATA), "little")
        with pytest.raises(InputError, match="damaged"):
            unpack(flipped, "a")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\x89PNG" + DATA[4:], r"not a \.phn"),
        (DATA[:4] + b"\x03" + DATA[5:], "version 3, newer"),
        (sealed(DATA[:8] + b"\xff" * 4 + DATA[12:-4]), "count of 4,294,967,297 sites is larger"),
        (sealed(DATA[:32] + b"\x07" + DATA[33:-4]), "unknown flags"),
        (DATA + b"\0", "damaged"),
    ],
    ids=["foreign", "newer", "count", "flags", "trailing byte"],
)
def test_a_bad_file_says_what_is_wrong(data, message):
    with pytest.raises(InputError, match=message):
        unpack(data, "a")


@settings(max_examples=200)
@given(damaged(DATA[:-4]))
def test_damage_under_a_valid_crc_gives_the_same_sites_or_our_error(body):
    with suppress(InputError):
        assert len(unpack(sealed(body), "a").sites) == 3
