import pytest

from benchmarks.trial import Trial
from tests.flights import tight_cycle


@pytest.fixture
def trial(tmp_path):
    return Trial(tight_cycle(), tmp_path)
