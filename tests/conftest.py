import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

gc.set_threshold(100_000)  # the default of 700 spends a twentieth of the time on collecting

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


def pytest_collection_modifyitems(items):
    """The tests of these chapters share slow results. Side by side, they fall to one process."""
    items.sort(key=lambda item: [name not in item.nodeid for name in ("cycles", "real")])


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """In CI nothing may be skipped."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"skipped, which CI does not allow: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def browser():
    from tests.site.browser import NoBrowser, chromium

    try:
        with chromium() as running:
            yield running
    except NoBrowser as reason:
        pytest.skip(str(reason))


@pytest.fixture(scope="session")
def site():
    """The folder of the built site."""
    folder = Path(os.environ.get("BEYOND_R0_HTML", ROOT / "_build/html"))
    if not (folder / "index.html").exists():
        pytest.skip("the site has not been built: run make book")
    return folder


@pytest.fixture(scope="session")
def base(site):
    """The address at which the built site is being served."""
    from tests.site.browser import serve

    with serve(site) as address:
        yield address
