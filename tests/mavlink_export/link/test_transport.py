import socket
from itertools import pairwise
from types import SimpleNamespace

import pytest

from mavlink_export.errors import LinkError
from mavlink_export.link import transport
from mavlink_export.link.transport import open_transport
from planner.errors import InputError
from tests.mavlink_export.loopback import free_port


def read_some(opened):
    return next(data for _ in range(1_000) if (data := opened.read(0.02)))


@pytest.mark.parametrize("url", ["", "tcp:127.0.0.1", "udpin:127.0.0.1:0", "tcp:127.0.0.1:70000", "ftp:127.0.0.1:21"])
def test_a_malformed_address_is_shown_with_the_forms_that_work(url):
    with pytest.raises(InputError, match="tcp:HOST:PORT"):
        open_transport(url)


def test_a_missing_device_or_a_closed_port_is_named(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for url in (f"serial:{tmp_path}/ttyNone:57600", f"tcp:127.0.0.1:{closed.getsockname()[1]}"):
            with pytest.raises(LinkError, match=f"cannot connect to {url}"):
                open_transport(url)


def test_a_dropped_tcp_link_is_noticed_and_reconnected_with_nothing_on_stdout(capfd, caplog):
    with socket.create_server(("127.0.0.1", 0)) as server:
        opened = open_transport(f"tcp:127.0.0.1:{server.getsockname()[1]}")
        server.accept()[0].close()
        server.setblocking(False)
        for _ in range(1_000):
            opened.write(b"")
            assert opened.read(0.02) == b""
            try:
                again = server.accept()[0]
                break
            except BlockingIOError:
                continue
        with again:
            again.sendall(b"back")
            assert read_some(opened) == b"back"
        opened.close()
    assert capfd.readouterr().out == ""
    assert caplog.text.count("dropped") == 1


def test_reconnecting_backs_off(monkeypatch):
    clock, tried_s = SimpleNamespace(now_s=0.0), []

    def sleep(seconds):
        clock.now_s += seconds

    def refuse(*_, **__):
        tried_s.append(clock.now_s)
        raise ConnectionRefusedError

    with socket.create_server(("127.0.0.1", 0)) as server:
        opened = open_transport(f"tcp:127.0.0.1:{server.getsockname()[1]}")
        server.accept()[0].close()
    monkeypatch.setattr(transport, "time", SimpleNamespace(monotonic=lambda: clock.now_s, sleep=sleep))
    monkeypatch.setattr(socket, "create_connection", refuse)
    while len(tried_s) < 7:
        opened.read(0.01)
    assert [b - a for a, b in pairwise(tried_s)] == pytest.approx([0.2, 0.4, 0.8, 1.6, 3, 3], abs=0.02)


def test_a_udp_listener_answers_the_autopilot_although_a_camera_spoke_last():
    port = free_port()
    opened = open_transport(f"udp://:{port}")
    with socket.socket(type=socket.SOCK_DGRAM) as autopilot, socket.socket(type=socket.SOCK_DGRAM) as camera:
        for speaker in (autopilot, camera):
            speaker.bind(("127.0.0.1", 0))
            speaker.sendto(b"hello", ("127.0.0.1", port))
            assert read_some(opened) == b"hello"
        opened.write(b"answer")
        autopilot.settimeout(10)
        assert autopilot.recv(10) == b"answer"
    opened.close()


def test_a_mavros_address_calls_the_vehicle_first_and_then_answers_where_it_speaks_from():
    with socket.socket(type=socket.SOCK_DGRAM) as called, socket.socket(type=socket.SOCK_DGRAM) as speaker:
        for end in (called, speaker):
            end.bind(("127.0.0.1", 0))
            end.settimeout(10)
        opened = open_transport(f"udp://:{(port := free_port())}@127.0.0.1:{called.getsockname()[1]}")
        opened.write(b"first")
        assert called.recvfrom(10) == (b"first", ("127.0.0.1", port))
        speaker.sendto(b"hello", ("127.0.0.1", port))
        assert read_some(opened) == b"hello"
        opened.write(b"answer")
        assert speaker.recv(10) == b"answer"
    opened.close()


def test_a_tcp_listener_takes_the_vehicle_again_after_it_has_left():
    opened = open_transport(f"tcpin:127.0.0.1:{(port := free_port())}")
    for word in (b"one", b"two"):
        for _ in range(1_000):
            assert opened.read(0.02) == b""
            if (vehicle := socket.socket()).connect_ex(("127.0.0.1", port)) == 0:
                break
            vehicle.close()
        with vehicle:
            vehicle.sendall(word)
            assert read_some(opened) == word
            opened.write(word * 2)
            assert vehicle.recv(10) == word * 2
    opened.close()
