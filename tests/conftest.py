import gc
import os
import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.repeats import remembered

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
SHARING = "cycles", "real", "agrees_with_the_verdict|test_a_wrong|test_contacts"


def pytest_collection_modifyitems(items):
    """Tests that share slow results go side by side, so that they fall to one process."""
    items.sort(key=lambda item: [not re.search(group, item.nodeid) for group in SHARING])


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """In CI nothing may be skipped."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"skipped, which CI does not allow: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def _routes():
    from beyond_r0.front.claims import boundary, findings
    from beyond_r0.hepatitis_c.claims import trials
    from beyond_r0.pertussis.claims import existence

    routes = [
        (boundary, "shoot"),
        (findings, "mu_for_speed"),
        (trials, "rare_growth"),
        (existence, "count_states"),
    ]
    return [(module, name, remembered(getattr(module, name))) for module, name in routes]


@pytest.fixture
def shared_routes(monkeypatch, _routes):
    """Compute the checks' slow second routes once. They use no formula that a test makes wrong."""
    for route in _routes:
        monkeypatch.setattr(*route)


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
