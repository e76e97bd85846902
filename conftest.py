"""`--until` lets CI fly for as long as it has time. What is left over is skipped, and a skip proves nothing."""

import time

import pytest


def pytest_addoption(parser):
    parser.addoption("--until", type=float, metavar="UNIX_S", help="start no test after this time")


def pytest_runtest_setup(item):
    if (until_s := item.config.getoption("until")) is not None and time.time() > until_s:
        pytest.skip("not run: the time that --until allows is over")
