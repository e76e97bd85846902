"""Packets are written as their number, with a letter for their kind and content."""

import io

import pytest

from mavlink_export.codec import mav
from mavlink_export.link.link import decode, new_codec
from mavlink_export.link.order import PacketOrder

MESSAGES = {
    "a": lambda: mav.MAVLink_mission_current_message(4),
    "b": lambda: mav.MAVLink_mission_current_message(5),
    "t": lambda: mav.MAVLink_statustext_message(2, b"Potential Thrust Loss"),
    "p": lambda: mav.MAVLink_attitude_message(0, 0, 0, 0, 0, 0, 0),
}


def admitted(packets, step_s=0.01):
    order, kept = PacketOrder(), []
    for index, packet in enumerate(packets.split()):
        codec = new_codec(out := io.BytesIO(), 1, 1)
        codec.seq = int(packet[:-1])
        codec.send(MESSAGES[packet[-1]]())
        (message,) = decode(codec, out.getvalue())
        kept += [packet] if order.admits(message, index * step_s) else []
    return " ".join(kept)


@pytest.mark.parametrize(
    ("sent", "kept"),
    [
        ("254a 255a 0b 1t", "254a 255a 0b 1t"),
        ("1a 2a 2a 3b 1a 4t 4t 3b", "1a 2a 3b 4t"),
        ("1a 2a 9b 15b", "1a 2a 9b 15b"),
        ("20a 22b 21a 23b", "20a 22b 23b"),
        ("20a 22b 21t 23b", "20a 22b 21t 23b"),
        ("100a 101a 0p 1p 2a 3b", "100a 101a 0p 1p 2a 3b"),
        ("0a 0a 0b 0a 0t 0t", "0a 0a 0b 0a 0t 0t"),
        ("1p 2p 90a 3p 150a 4p 200b 5p 250b", "1p 2p 3p 150a 4p 5p 250b"),
    ],
    ids=[
        "the numbers wrap",
        "repeats are dropped",
        "a loss drops nothing more",
        "a late report is dropped",
        "a late alarm is not",
        "a reboot numbers afresh",
        "a sender that does not count",
        "a relay that numbers some reports itself",
    ],
)
def test_which_packets_get_through(sent, kept):
    assert admitted(sent) == kept


def test_after_an_outage_any_number_may_follow():
    assert admitted("1a 2a 100b", step_s=2) == "1a 2a 100b"


def test_a_report_that_never_changes_keeps_coming_through():
    sent = " ".join(f"{number % 256}a" for number in range(600))
    assert admitted(sent) == sent
