import json

import pytest

from planner.formats.profile import load_vehicle
from planner.formats.zones import read_zones
from tests.fields import field


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """The zones in some text, bytes or JSON, around a base at Canberra with a sensor 1 km east."""
    folder, network, vehicle = tmp_path_factory.mktemp("zones"), field([(1000, 0)]), load_vehicle("field-quad")

    def read(content, name="zones", **options):
        if not isinstance(content, str | bytes):
            content = json.dumps(content)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_zones([folder / name], network, vehicle, **options)

    return read
