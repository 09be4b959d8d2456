"""Every notebook in JupyterLite, from the button on their pages: `make test-lite`.

Requests to Pyodide's CDN are answered from the folder that BEYOND_R0_CDN_FILES names, and every
other outside request is a fault.
"""

import json
import os
import re
import shutil
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from _ext.bookext import lite
from _ext.bookext.notebooks import NAMES
from beyond_r0.papers import PAPERS
from tests.rerun import driving
from tests.site.browser import serve, visit

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def pyodide():
    if "BEYOND_R0_CDN_FILES" not in os.environ:
        pytest.skip("it needs Pyodide's files: run make test-lite")
    return Path(os.environ["BEYOND_R0_CDN_FILES"])


@contextmanager
def launched(browser, base, name, pyodide):
    """Press a chapter's button. Yields the new tab, all requests since, and the outside ones."""
    with visit(browser, base, f"chapters/{name}.html") as (page, faults):
        assert faults == []
        requests = []
        page.context.on("request", lambda request: requests.append(request.url))
        page.context.route(
            f"{lite.CDN}*",
            lambda route: route.fulfill(
                path=pyodide / route.request.url.removeprefix(lite.CDN),
                headers={"Access-Control-Allow-Origin": "*"},
            ),
        )
        with page.context.expect_page() as opened:
            page.get_by_role("link", name="Run in your browser").click()
        yield opened.value, requests
        assert faults == []


def megabytes(requests, base, site, pyodide):
    files = {
        pyodide / url.removeprefix(lite.CDN)
        if url.startswith(lite.CDN)
        else site / urlsplit(url).path.lstrip("/")
        for url in requests
        if url.startswith((base, lite.CDN))
    }
    return sum(file.stat().st_size for file in files if file.is_file()) / 1e6


@pytest.mark.parametrize("name", NAMES)
def test_a_chapter_runs_to_its_end_and_its_claims_pass(browser, base, site, pyodide, name, capsys):
    with launched(browser, base, name, pyodide) as (page, requests):
        start = time.monotonic()
        driving.wait_for_kernel(page)
        ready = time.monotonic()
        cells = driving.run_all(page, minutes=20)
        end, size = time.monotonic(), megabytes(requests, base, site, pyodide)
        with capsys.disabled():
            print(f"\n{name}: start {ready - start:.0f} s, run {end - ready:.0f} s, {size:.0f} MB")
        assert driving.complaints(cells) == []
        boxes = "".join(map("".join, driving.shown(cells, "text/html")))
        passed = set(re.findall(r'data-claim="([^"]+)"', boxes))
        claims = PAPERS[name].claims.values() if name in PAPERS else ()
        assert passed >= {claim.anchor for claim in claims}
        assert "CONTRADICTS" not in boxes
        moved = [driving.slider_changes_picture(cell) for cell in driving.explorers(page)]
        assert moved
        assert all(moved)
        assert size == pytest.approx(lite.MEGABYTES, rel=0.1)  # the page says "about"


def test_a_site_with_its_own_pyodide_asks_nobody_else(
    browser, site, pyodide, tmp_path, monkeypatch
):
    """The reader runs the first two cells and the last, then reads a file and waits for a bar."""
    copy = shutil.copytree(site, tmp_path / "site", ignore=shutil.ignore_patterns("lite"))
    path = copy / "_sources/chapters/chagas.ipynb"
    notebook = json.loads(path.read_bytes())
    first, second, *_, last = (cell for cell in notebook["cells"] if cell["cell_type"] == "code")
    slow = (
        "assert open('mine.csv').read() == '1,2'\n"
        "import time\nfrom beyond_r0.core.progress import progress\n"
        "with progress(3, 'Waiting') as report:\n"
        "    for done in (1, 2, 3):\n        time.sleep(0.6)\n        report(done)"
    )
    notebook["cells"] = [first, second, last, last | {"id": "slow", "source": slow}]
    path.write_text(json.dumps(notebook))
    monkeypatch.setenv("BEYOND_R0_PYODIDE", str(pyodide))
    lite.build(copy)
    with (
        serve(tmp_path) as base,
        visit(browser, base, "site/chapters/chagas.html") as (page, faults),
    ):
        page.goto(f"{base}/site/{lite.link('chapters/chagas')}")  # below the root, as on Pages
        upload = {"name": "mine.csv", "mimeType": "text/csv", "buffer": b"1,2"}
        with page.expect_file_chooser(timeout=3 * driving.MINUTE) as chooser:
            page.get_by_role("button", name="Upload Files").click(timeout=3 * driving.MINUTE)
        chooser.value.set_files(upload)
        cells = driving.run_all(page, minutes=5)
        assert driving.complaints(cells) == []
        assert driving.shown(cells[2:3], "image/png")
        assert driving.shown(cells[3:], driving.WIDGET)
        assert [fault for fault in faults if fault.startswith("outside")] == []

        # Deleting a changed notebook brings back the book's, as the page on rerunning says.
        contents = "window.jupyterapp.serviceManager.contents"
        read = f"{contents}.get('chagas.ipynb', {{content: true}}).then(f => JSON.stringify(f))"
        page.evaluate("window.jupyterapp.shell.currentWidget.context.save()")
        assert driving.WIDGET in page.evaluate(read)
        page.evaluate(f"{contents}.delete('chagas.ipynb')")
        assert driving.WIDGET not in page.evaluate(read)


def test_the_oldest_versions_that_we_test_are_pyodides(pyodide):
    packages = json.loads((pyodide / "pyodide-lock.json").read_bytes())["packages"]
    pins = dict(re.findall(r"(?m)^(\w+)==(.+)$", (ROOT / "tools/oldest.txt").read_text()))
    assert pins == {name: packages[name]["version"] for name in pins}
