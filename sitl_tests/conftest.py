"""These tests fly real firmware. Without its binary they skip, and a skip proves nothing."""

import pytest

from padhop.simulators.sitl import SimulatorError, find_firmware

pytest.register_assert_rewrite("sitl_tests.rig")


def pytest_itemcollected(item):
    item.add_marker("flight")


def _or_skip(name):
    try:
        find_firmware(name)
    except SimulatorError as error:
        pytest.skip(str(error))
    return name


@pytest.fixture(scope="session", params=["ardupilot", "px4"])
def firmware(request):
    return _or_skip(request.param)


@pytest.fixture(scope="session")
def ardupilot():
    return _or_skip("ardupilot")


@pytest.fixture(scope="session")
def px4():
    return _or_skip("px4")
