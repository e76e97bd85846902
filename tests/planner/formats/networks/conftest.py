import pytest

from planner import ReadOptions, read_network


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Read text or bytes as a file of sites."""
    path = tmp_path_factory.mktemp("sites") / "sites.csv"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_network(path, ReadOptions(**options))

    return read
