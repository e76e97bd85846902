import pytest

from mavlink_export.link.address import SerialAddress, SocketAddress, parse_address
from planner.errors import InputError

HERE = "127.0.0.1"


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("127.0.0.1:14550", SocketAddress(False, (HERE, 14550), None)),
        ("localhost:14550", SocketAddress(False, ("localhost", 14550), None)),
        (":14550", SocketAddress(False, (HERE, 14550), None)),
        ("udp://:14540", SocketAddress(False, (HERE, 14540), None)),
        ("udpout:radio.example:14550", SocketAddress(False, None, ("radio.example", 14550))),
        ("udp://:14540@127.0.0.1:14557", SocketAddress(False, (HERE, 14540), (HERE, 14557))),
        ("udp://@radio.example", SocketAddress(False, ("0.0.0.0", 14555), ("radio.example", 14550))),
        ("udp://:14551@", SocketAddress(False, (HERE, 14551), None)),
        ("udp://127.0.0.1:14551@14555", SocketAddress(False, (HERE, 14551), None)),
        ("udp://0.0.0.0:14550@/?ids=1,240", SocketAddress(False, ("0.0.0.0", 14550), None)),
        ("tcp://localhost", SocketAddress(True, None, ("localhost", 5760))),
        ("tcp:127.0.0.1:5762", SocketAddress(True, None, (HERE, 5762))),
        ("tcp-l://:5790", SocketAddress(True, (HERE, 5790), None)),
        ("/dev/ttyUSB0,115200", SerialAddress("/dev/ttyUSB0", 115200)),
        ("com14", SerialAddress("com14", 57600)),
        ("COM3:9600", SerialAddress("COM3", 9600)),
        ("serial:///dev/ttyAMA0:921600?ids=1,240", SerialAddress("/dev/ttyAMA0", 921600)),
        ("serial-hwfc:///dev/ttyS1:921600", SerialAddress("/dev/ttyS1", 921600, True)),
    ],
)
def test_the_forms_of_mavproxy_mavsdk_and_mavros_are_understood(url, address):
    assert parse_address(url) == address


@pytest.mark.parametrize("url", ["udp-b://:14555@:14550", "udpbcast:radio.example:14550", "mcast:"])
def test_a_broadcast_is_refused_by_name(url):
    with pytest.raises(InputError, match="every vehicle in reach"):
        parse_address(url)


@pytest.mark.parametrize("url", ["tcp:5760", "udp:14550", "14550", "host:99999", "tcp://"])
def test_half_an_address_is_refused(url):
    with pytest.raises(InputError, match="is not an address"):
        parse_address(url)
