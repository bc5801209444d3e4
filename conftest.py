"""Settings for nbval, which collects ``notebooks/``. The tests' fixtures are in ``tests/``."""

import os

os.environ["CSPLINES_QUIET"] = "1"  # a status line would be output that depends on the clock


def pytest_collectstart(collector):
    """nbval compares no pictures. A rotatable view is one too."""
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("application/vnd.plotly.v1+json",)
