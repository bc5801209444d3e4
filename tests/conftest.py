import os

import pytest


def pytest_collection_modifyitems(items):
    """Start with the site, the longest job, so that the other worker is busy meanwhile."""
    items.sort(key=lambda item: item.path.name != "test_site.py")


@pytest.fixture
def need():
    """Skip a test that lacks a tool, and say why. In CI, fail it instead."""

    def check(available, reason):
        if not available:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)

    return check
