import pytest

from padhop.report import write_report
from tests.fields import cycle_along, field
from tests.reports import Page, flown, small_quad


@pytest.fixture
def report(tmp_path):
    def write(cycle, flight=None, **options):
        write_report(cycle, tmp_path / "report.html", flight, **options)
        return Page(tmp_path / "report.html")

    return write


@pytest.fixture(scope="session")
def diverted(tmp_path_factory):
    """One sortie that needs nearly all the battery, flown by a vehicle that uses 30% more than planned."""
    cycle = cycle_along(field([(400, 0), (400, 350), (0, 400)]), "p0 s1 s2 s3 p0", small_quad())
    folder = tmp_path_factory.mktemp("diverted")
    return cycle, folder, flown(cycle, folder, consumption=1.3)
