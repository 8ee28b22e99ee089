import gc
import os

import pytest
from hypothesis import settings

from support import SHARED_DATA

pytest_plugins = ["cpu_time"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Amaranth and numba make many objects, and each full collection would visit every import."""
    gc.freeze()
    gc.set_threshold(100_000)


def pytest_unconfigure():
    gc.unfreeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI every tool is installed, so only the want of the public data excuses a skip."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        is_excused = "../shared" in str(report.longrepr) and not SHARED_DATA.is_dir()
        if not is_excused:
            report.outcome = "failed"
            report.longrepr = f"skipped in CI: {report.longrepr}"
    return report
