from pathlib import Path

import pytest

from benchmarks.trial import Trial
from tests.flights import tight_cycle


def pytest_itemcollected(item):
    """The tests of this folder fly the built-in vehicle. Those in its subfolders do not."""
    if item.path.parent == Path(__file__).parent:
        item.add_marker("flight")


@pytest.fixture
def trial(tmp_path):
    return Trial(tight_cycle(), tmp_path)
