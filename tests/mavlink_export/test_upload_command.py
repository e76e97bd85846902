import pytest
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission_raw_server import MissionRawServer

from mavlink_export import Link, LinkError
from mavlink_export import upload as upload_sortie
from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.missions.missions import sortie_mission
from mavlink_export.protocol.peer import await_heartbeat
from mavlink_export.protocol.transfer import Store
from planner.formats.cycle_json import save_cycle
from tests.fields import cycle_along, field
from tests.mavlink_export.ends import ENDS, ArduPilotEnd
from tests.mavlink_export.loopback import free_port, served

CYCLE = cycle_along(field([(300, 0), (600, 200)], [(800, 0)]), "p0 s1 p1 s2 p0")


@pytest.fixture
def upload(padhop, tmp_path):
    save_cycle(CYCLE, tmp_path / "cycle.json")
    return lambda url, *flags, sortie=2: padhop("upload", "cycle.json", "--sortie", sortie, "--connect", url, *flags)


def route(items):
    return [(item.command, item.x, item.y) for item in items]


def second_sortie(name):
    return route(sortie_mission(CYCLE, AUTOPILOTS[name], 1).items)


@pytest.mark.parametrize("name", ENDS)
@pytest.mark.parametrize("kind", ["serial", "udpin", "udpout", "tcp"])
def test_a_sortie_is_uploaded_and_verified_over_each_transport(upload, kind, name):
    with served(end := ENDS[name](), kind) as url:
        run = upload(url, "--json")
    assert (run.code, run.json["autopilot"], run.json["verified"], run.json["rally_points"]) == (0, name, True, 2)
    assert route(end.items[Store.MISSION]) == second_sortie(name)


def test_a_signed_upload_says_what_is_on_the_vehicle(upload, tmp_path):
    (tmp_path / "key").write_text(bytes(range(32)).hex())
    with served(ArduPilotEnd(), "tcp", bytes(range(32))) as url:
        run = upload(url, "--signing-key", "key")
    assert (
        run.out
        == f"sortie 2 (p1 to p0) is on ArduPilot, verified: {len(second_sortie('ardupilot'))} items, 2 rally points\n"
    )


def test_mavsdks_mission_server_takes_a_sortie_and_gives_it_back(upload):
    port, received = free_port(), []
    with Mavsdk(Configuration.create_with_component_type(ComponentType.AUTOPILOT)) as sdk:
        server = MissionRawServer(sdk.server_component())
        server.subscribe_incoming_mission(lambda _, plan, __: received.append(route(plan.mission_items)))
        sdk.add_any_connection(f"udpin://127.0.0.1:{port}")
        run = upload(f"udpout:127.0.0.1:{port}")
    assert run.code == 0, run.err
    assert "plain MAVLink" in run.err
    assert second_sortie("px4") in received


def test_a_refusal_exits_1(upload):
    (end := ArduPilotEnd()).armed = True
    with served(end, "tcp") as url:
        run = upload(url)
    assert (run.code, run.out) == (1, "")
    assert "armed" in run.err


@pytest.mark.parametrize("sortie", [0, 3, -1])
def test_a_sortie_that_does_not_exist_exits_2_before_any_link_is_opened(upload, tmp_path, sortie):
    run = upload(f"serial:{tmp_path}/ttyNone", sortie=sortie)
    assert run.code == 2
    assert "numbered 1 to 2" in run.err


def test_a_link_that_keeps_trying_finds_a_device_that_appears_later(tmp_path):
    with Link.open(f"serial:{tmp_path}/tty:115200", keep_trying=True) as link, served(ArduPilotEnd(), "serial") as url:
        with pytest.raises(LinkError):
            link.run(await_heartbeat(link.peer, 0.3))
        (tmp_path / "tty").symlink_to(url.split(":")[1])
        assert route(upload_sortie(CYCLE, 2, link).items) == second_sortie("ardupilot")
